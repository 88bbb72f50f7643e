export interface CheckOptions {
  readonly config: string;
  readonly json?: boolean;
  readonly kafka?: boolean;
  readonly sample: number;
  readonly show: number;
}
