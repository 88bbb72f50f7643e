import type { PlanOptions } from '../../simulation/planning/plan.js';

export interface PlanFlags extends Pick<PlanOptions, 'power' | 'runs' | 'seed' | 'periods'> {
  readonly config: string;
  readonly experiment?: string;
  readonly hold?: number[];
  readonly effect?: number[];
  readonly search?: true;
  readonly clusters?: string;
  readonly json?: true;
}
