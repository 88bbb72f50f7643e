/** An answer other than success. It reaches the client as `{ error: code, message }`. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** A driver's message may quote a connection string, so it goes to the log and not the client. */
export async function fromStore<T>(operation: Promise<T>): Promise<T> {
  try {
    return await operation;
  } catch (cause) {
    throw new Refusal(503, 'store-unavailable', 'The store is not available. Try again.', {
      cause,
    });
  }
}
