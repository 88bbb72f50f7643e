import type { KafkaSettings } from '../../config/kafka.js';
import { createErrorFromCode } from './kafkajs.js';

const TOPIC_AUTHORIZATION_FAILED = 29;

/** The error that a broker gave for one topic or partition; null for none. */
export function errorOf(code: number): Error | null {
  if (code === 0) return null;
  const error = createErrorFromCode(code);
  if (code === TOPIC_AUTHORIZATION_FAILED) {
    error.message = 'this login is not authorized: give it an ACL with Read on the topic';
  }
  return error;
}

/** The protocol's name for an error, such as `UNKNOWN_TOPIC_OR_PARTITION`, however it is wrapped. */
export function errorType(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  return 'type' in error && typeof error.type === 'string' ? error.type : errorType(error.cause);
}

/** Only the message is ever logged: the error itself may hold a request with credentials. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function asError(error: unknown): Error {
  return error instanceof Error ? error : new Error(String(error));
}

/** A broker hangs up without a word on a client that speaks the wrong security protocol. */
export function describeKafkaFailure({ brokers }: KafkaSettings, error: unknown): string {
  const message = messageOf(error);
  const hint = /Closed connection|ECONNRESET|EPIPE|before secure TLS|SSL alert|SASL state/.test(
    message,
  )
    ? ' (if this lasts, check that kafka.ssl and kafka.sasl suit the listener)'
    : '';
  return `Kafka at ${brokers.join(', ')}: ${message}${hint}`;
}
