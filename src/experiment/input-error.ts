/**
 * A user's mistake: a bad call, configuration or input. The message names the place and the cause,
 * and is shown without a stack trace.
 */
export class InputError extends Error {
  override readonly name = 'InputError';
}
