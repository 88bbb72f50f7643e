/** PromQL that is right for any number of replicas, and needs no recording rule. */

export const EXPERIMENT = 'experiment=~"$experiment"';
export const RESULT = `${EXPERIMENT},metric=~"$metric",contrast=~"$contrast"`;

const UPDATED = 'switchwatch_estimates_updated_timestamp_seconds';

/** Every replica exports each estimate. This reads it from those that have the newest. */
export function newest(selector: string, by: string): string {
  const superseded = `${UPDATED} < on (experiment) group_left max by (experiment) (${UPDATED})`;
  return `max by (${by}) (${selector} unless on (experiment, instance) (${superseded}))`;
}

/** Reads a series for each of the results that `filter` selects. */
export function resultsBy(filter: string): (name: string, extraLabel?: string) => string {
  return (name, extraLabel) => {
    const by = ['experiment, metric, contrast', extraLabel].filter(Boolean).join(', ');
    return newest(`${name}{${filter}}`, by);
  };
}

export const result = resultsBy(RESULT);

export function experiment(name: string): string {
  return `max by (experiment) (${name}{${EXPERIMENT}})`;
}

/** With several treatments, there is one for each `arm`. */
export const DECISIONS = newest(
  `(switchwatch_arm_decision{${EXPERIMENT}} or on (experiment, instance) switchwatch_decision{${EXPERIMENT}})`,
  'experiment, arm, decision',
);

export const CHECKS = newest(`switchwatch_check{${EXPERIMENT}}`, 'experiment, check, status');

export const PERIOD_AGE = `time() - ${experiment('switchwatch_last_period_published_timestamp_seconds')}`;

/** Other programs export process metrics under the same names. */
export function ofReplicas(expression: string): string {
  return `${expression} and on (job, instance) switchwatch_ready`;
}
