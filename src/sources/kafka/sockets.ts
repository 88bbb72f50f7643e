import net from 'node:net';
import tls from 'node:tls';
import type { ISocketFactoryArgs } from 'kafkajs';

const KEEP_ALIVE_MS = 60_000;

/** A socket for kafkajs that the signal cuts: its own `disconnect` waits for a silent broker. */
export function openSocket(
  { host, port, ssl, onConnect }: ISocketFactoryArgs,
  signal: AbortSignal,
): net.Socket {
  signal.throwIfAborted();
  const servername = ssl?.servername ?? (net.isIP(host) ? undefined : host);
  const socket = ssl
    ? tls.connect({ ...ssl, host, port, servername }, onConnect)
    : net.connect({ host, port }, onConnect);
  socket.setKeepAlive(true, KEEP_ALIVE_MS).setNoDelay(true);
  const cut = (): void => void socket.destroy(signal.reason as Error);
  signal.addEventListener('abort', cut);
  return socket.once('close', () => signal.removeEventListener('abort', cut));
}
