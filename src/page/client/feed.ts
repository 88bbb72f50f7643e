/** Where the page's data comes from: the monitor, or the saved document itself. */
import type { ExperimentView, History, Overview, PageData } from '../view.js';

const TOKEN_KEY = 'switchwatch-token';
const TIMEOUT_MS = 15_000;

export class TokenNeeded extends Error {}

export interface Feed {
  overview(): Promise<Overview>;
  /** At least the last `periods`. Returns the same object for as long as they have not changed. */
  history(experiment: ExperimentView, periods: number): Promise<History | undefined>;
}

export function savedFeed({ overview, histories }: Extract<PageData, { mode: 'saved' }>): Feed {
  const byId = new Map(histories);
  return {
    overview: () => Promise.resolve(overview),
    history: ({ id }) => Promise.resolve(byId.get(id)),
  };
}

export function liveFeed(): Feed {
  let latest: { key: string; history: History } | null = null;
  return {
    overview: () => get<Overview>('page/overview'),
    async history({ id, version, lastPeriod }, periods) {
      const range =
        lastPeriod === null || periods === Infinity ? '' : `?from=${lastPeriod + 1 - periods}`;
      const key = `${id} ${version} ${range}`;
      if (latest?.key === key) return latest.history;
      const history = await get<History>(`page/history/${encodeURIComponent(id)}${range}`);
      latest = { key, history };
      return history;
    },
  };
}

/** Kept for this tab only, and never in an address or a cookie. */
export function rememberToken(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token);
}

export function hasToken(): boolean {
  return storedToken() !== null;
}

function storedToken(): string | null {
  try {
    return sessionStorage.getItem(TOKEN_KEY);
  } catch {
    return null; // The browser's settings forbid storage.
  }
}

/** `path` is relative, so that the page also works under a proxy's prefix. */
async function get<T>(path: string): Promise<T> {
  const token = storedToken();
  // No header can carry other characters, so such a token is wrong.
  if (token !== null && !/^[ -~]*$/.test(token)) throw new TokenNeeded();
  const response = await fetch(path, {
    headers: token === null ? {} : { authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (response.status === 401) throw new TokenNeeded();
  if (!response.ok) throw new Error(`The monitor answered ${response.status}.`);
  return (await response.json()) as T;
}
