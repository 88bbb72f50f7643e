import type { Answer } from '../../draft/inquiry.js';

export interface InitOptions {
  readonly output?: string;
  readonly force?: boolean;
  readonly answer?: readonly Answer[];
  readonly prompt: boolean;
  readonly kafka?: string;
  readonly topics?: readonly string[];
  readonly schemaRegistry?: string;
  readonly login?: string;
  readonly sample: number;
}
