/** Who may read and who may write. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { BlockList, isIP } from 'node:net';
import type { ServerSettings } from '../config/config.js';
import { Refusal } from './refusal.js';

/** What a route needs. `open` routes show no data. */
export type Access = 'open' | 'read' | 'write';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** `read` unless stated. */
    access?: Access;
  }
}

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** Null if the request may go ahead. */
export function accessRefusal(
  settings: ServerSettings,
  access: Access,
  headers: IncomingHttpHeaders,
): Refusal | null {
  if (access === 'open') return null;
  if (access === 'write' && isCrossOrigin(headers)) {
    return new Refusal(403, 'cross-origin', 'A web page from another origin cannot post events.');
  }
  if (settings.token !== null) {
    if (carriesToken(headers, settings.token)) return null;
    if (access === 'write' || settings.protectReads) {
      const message = 'Send server.token in the header "Authorization: Bearer TOKEN".';
      return new Refusal(401, 'unauthorized', message);
    }
  }
  const local = isLoopback(settings.host);
  if (access === 'write' && !local) {
    const message = 'On an address other than loopback, posting events needs server.token.';
    return new Refusal(403, 'no-token', message);
  }
  // On a network the server goes by names that it cannot know, such as a service's, unless told.
  const namesKnown = local || settings.allowedHosts.length > 0;
  if (namesKnown && !isKnownHost(headers.host, settings.allowedHosts)) {
    const message = 'Use localhost or an IP address, or list this name in server.allowedHosts.';
    return new Refusal(403, 'unknown-host', message);
  }
  return null;
}

/** Compares digests, so that the time taken tells neither the token's content nor its length. */
function carriesToken({ authorization }: IncomingHttpHeaders, token: string): boolean {
  const given = /^Bearer +(.+)$/i.exec(authorization ?? '')?.[1];
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return given !== undefined && timingSafeEqual(digest(given), digest(token));
}

/** Browsers name the page's origin on every POST. Other clients send none. */
function isCrossOrigin({ origin, host, 'sec-fetch-site': site }: IncomingHttpHeaders): boolean {
  if (site === 'cross-site' || site === 'same-site') return true;
  return origin !== undefined && parseUrl(origin)?.host !== (host?.toLowerCase() ?? '');
}

function isLoopback(host: string): boolean {
  return (
    host.toLowerCase() === 'localhost' || LOOPBACK.check(host, isIP(host) === 6 ? 'ipv6' : 'ipv4')
  );
}

/**
 * A site that points its own name at 127.0.0.1 becomes this server's origin in a visitor's browser
 * (DNS rebinding). Its name in the Host header is then all that gives it away.
 */
function isKnownHost(host: string | undefined, allowed: readonly string[]): boolean {
  if (host === undefined) return true; // HTTP/1.0, so not a browser.
  const name = parseUrl(`http://${host}`)?.hostname ?? '';
  return (
    name === 'localhost' ||
    isIP(name.replace(/^\[|\]$/g, '')) !== 0 ||
    allowed.some((each) => parseUrl(`http://${each}`)?.hostname === name)
  );
}

function parseUrl(text: string): URL | null {
  return URL.canParse(text) ? new URL(text) : null;
}
