/**
 * A user's mistake: a bad call, configuration or input. The message names the place and the cause,
 * and is shown without a stack trace.
 */
export class InputError extends Error {
  override readonly name = 'InputError';
}

/** A design under which something cannot be estimated. A search for designs shows the fault alone. */
export class DesignError extends InputError {
  constructor(
    readonly fault: string,
    advice: string,
  ) {
    super(`${fault}. ${advice}`);
  }
}
