/** OAuth 2.0's client credentials grant (RFC 6749, section 4.4). */
import { z } from 'zod';
import type { OAuthSettings } from '../../../config/kafka.js';
import { messageOf } from '../errors.js';
import type { Token } from './cache.js';

/** For a token that says nowhere how long it holds. */
const DEFAULT_LIFETIME_S = 60;

const grant = z.object({
  access_token: z.string().regex(/^[\x21-\x7e]+$/),
  expires_in: z.coerce.number().positive().optional().catch(undefined),
});
/** Only the code is shown: a description may quote the credentials. */
const refusal = z.object({ error: z.string().regex(/^[\w.-]{1,64}$/) });
const claims = z.object({ exp: z.number() });

export async function requestToken(settings: OAuthSettings, timeoutMs: number): Promise<Token> {
  const { origin, pathname } = new URL(settings.tokenUrl);
  try {
    const signal = AbortSignal.timeout(timeoutMs);
    let answer = await post(settings, 'header', signal);
    // Some providers take the credentials only in the form.
    if (answer.status === 400 || answer.status === 401) {
      const second = await post(settings, 'form', signal);
      if (second.status === 200) answer = second;
    }
    return tokenIn(answer);
  } catch (error) {
    // fetch says only "fetch failed", and has the reason as its cause.
    const reason = messageOf(error instanceof TypeError ? (error.cause ?? error) : error);
    throw new Error(`no token from kafka.sasl.tokenUrl (${origin}${pathname}): ${reason}`, {
      cause: error,
    });
  }
}

interface Answer {
  readonly status: number;
  readonly body: unknown;
}

async function post(
  { tokenUrl, clientId, clientSecret, scope }: OAuthSettings,
  credentialsIn: 'header' | 'form',
  signal: AbortSignal,
): Promise<Answer> {
  const form = new URLSearchParams({ grant_type: 'client_credentials', ...(scope && { scope }) });
  const headers = new Headers({ accept: 'application/json' });
  if (credentialsIn === 'header') {
    const pair = [clientId, clientSecret].map(encodeURIComponent).join(':');
    headers.set('authorization', `Basic ${Buffer.from(pair).toString('base64')}`);
  } else {
    form.set('client_id', clientId);
    form.set('client_secret', clientSecret);
  }
  // A redirect would carry the secret to wherever it points.
  const response = await fetch(tokenUrl, {
    method: 'POST',
    headers,
    body: form,
    redirect: 'manual',
    signal,
  });
  return { status: response.status, body: parseJson(await response.text()) };
}

function tokenIn({ status, body }: Answer): Token {
  if (status !== 200) {
    throw new Error(`it answered ${status} ${refusal.safeParse(body).data?.error ?? ''}`.trim());
  }
  const { data } = grant.safeParse(body);
  if (!data) throw new Error('its answer is not JSON with an access_token');
  const seconds = data.expires_in ?? secondsLeft(data.access_token) ?? DEFAULT_LIFETIME_S;
  return { value: data.access_token, lifetimeMs: 1000 * seconds };
}

/** By a JSON Web Token's own claim, unless this machine's clock makes nonsense of that. */
function secondsLeft(token: string): number | undefined {
  const payload = Buffer.from(token.split('.').at(1) ?? '', 'base64url').toString();
  const left = (claims.safeParse(parseJson(payload)).data?.exp ?? 0) - Date.now() / 1000;
  return left > 0 ? left : undefined;
}

/** A parser's message would quote the text, which may hold a token. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
