/** Where the page's data comes from: the monitor, or the saved document itself. */
import type { Breakdown } from '../../estimators/breakdown/shapes.js';
import type { ExperimentView, PageHistory, Overview, PageData } from '../view.js';

const TOKEN_KEY = 'switchwatch-token';
const TIMEOUTS_MS = { quick: 15_000, slow: 300_000 };
/** A breakdown is costly, so it is not asked for again sooner, however fast periods come. */
const BREAKDOWN_PAUSE_MS = 5000;
const REBUILDING = 'This comes back once the estimates have been rebuilt.';

/** Where there is none, the text says why. */
export type BreakdownOrWhyNot = Breakdown | string;

export class TokenNeeded extends Error {}
class NotFound extends Error {}

export interface Feed {
  overview(): Promise<Overview>;
  /** At least the last `periods`. Returns the same object for as long as they have not changed. */
  history(experiment: ExperimentView, periods: number): Promise<PageHistory | undefined>;
  /** The latest that has come, at once. `onNews` hears when a later one has. */
  breakdown(experiment: ExperimentView, onNews: () => void): BreakdownOrWhyNot;
}

export function savedFeed({ overview, details }: Extract<PageData, { mode: 'saved' }>): Feed {
  const byId = new Map(details.map((each) => [each.id, each]));
  return {
    overview: () => Promise.resolve(overview),
    history: ({ id }) => Promise.resolve(byId.get(id)?.history),
    breakdown: ({ id }) =>
      byId.get(id)?.breakdown ??
      'The cells that these estimates rest on were gone, or being rebuilt.',
  };
}

export function liveFeed(): Feed {
  let latest: { key: string; history: PageHistory } | null = null;
  return {
    overview: () => getJson<Overview>('page/overview'),
    breakdown: liveBreakdowns(),
    async history({ id, version, lastPeriod }, periods) {
      const range =
        lastPeriod === null || periods === Infinity ? '' : `?from=${lastPeriod + 1 - periods}`;
      const key = `${id} ${version} ${range}`;
      if (latest?.key === key) return latest.history;
      try {
        const history = await getJson<PageHistory>(
          `page/history/${encodeURIComponent(id)}${range}`,
        );
        latest = { key, history };
        return history;
      } catch (error) {
        // A reload has removed the experiment, as the next overview will show.
        if (error instanceof NotFound) return undefined;
        throw error;
      }
    },
  };
}

function liveBreakdowns(): Feed['breakdown'] {
  let latest: {
    id: string;
    version: string | null;
    nextAt: number;
    shown: BreakdownOrWhyNot;
  } | null = null;
  return ({ id, version, lastPeriod, rebuilding }, onNews) => {
    if (rebuilding !== null || lastPeriod === null) {
      latest = null;
      return REBUILDING;
    }
    if (latest?.id !== id) latest = { id, version: null, nextAt: 0, shown: 'Working it out…' };
    const own = latest;
    if (own.version === version || performance.now() < own.nextAt) return own.shown;
    own.nextAt = Infinity;
    void getJson<{ breakdown: Breakdown | null }>(
      `v1/experiments/${encodeURIComponent(id)}/breakdown`,
      'slow',
    )
      .then(
        ({ breakdown }) => Object.assign(own, { version, shown: breakdown ?? REBUILDING }),
        () => (own.shown = 'This could not be loaded. Trying again.'),
      )
      .then(() => {
        own.nextAt = performance.now() + BREAKDOWN_PAUSE_MS;
        onNews();
      });
    return own.shown;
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

async function getJson<T>(path: string, pace?: keyof typeof TIMEOUTS_MS): Promise<T> {
  return (await (await get(path, pace)).json()) as T;
}

/** `path` is relative, so that the page also works under a proxy's prefix. */
export async function get(
  path: string,
  pace: keyof typeof TIMEOUTS_MS = 'quick',
): Promise<Response> {
  const token = storedToken();
  // No header can carry other characters, so such a token is wrong.
  if (token !== null && !/^[ -~]*$/.test(token)) throw new TokenNeeded();
  const response = await fetch(path, {
    headers: token === null ? {} : { authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(TIMEOUTS_MS[pace]),
  });
  if (response.status === 401) throw new TokenNeeded();
  if (!response.ok)
    throw new (response.status === 404 ? NotFound : Error)(
      `The monitor answered ${response.status}.`,
    );
  return response;
}
