/** Asks a schema registry for schemas, by Confluent's REST API. It only ever reads. */
import { z } from 'zod';
import type { RegistrySettings } from '../../config/kafka.js';
import { SCHEMA_TYPES, type SchemaDefinition } from '../../events/formats/definition.js';
import { excerpt } from '../../events/rejection.js';

const registered = z.object({
  schema: z.string(),
  schemaType: z.enum(SCHEMA_TYPES).nullish(),
  references: z
    .array(z.object({ name: z.string(), subject: z.string(), version: z.number() }))
    .nullish(),
});
type Registered = z.infer<typeof registered>;

/** The codes for no such subject, version or schema. A wrong path gives a 404 without one. */
const lacking = z.object({ error_code: z.literal([40401, 40402, 40403]) });

export class RegistryClient {
  constructor(
    private readonly settings: RegistrySettings,
    private readonly timeoutMs: number,
    private readonly signal: AbortSignal = new AbortController().signal,
  ) {}

  /**
   * Null if the registry says that it lacks the schema, or one that it refers to. Rejects, with
   * words for the operator, if the registry gives no such clear answer.
   */
  async definition(id: number): Promise<SchemaDefinition | null> {
    const main = await this.get(`schemas/ids/${id}`);
    const references: { name: string; text: string }[] = [];
    const met = new Set<string>();
    const gather = async (schema: Registered): Promise<boolean> => {
      for (const { name, subject, version } of schema.references ?? []) {
        const path = `subjects/${encodeURIComponent(subject)}/versions/${version}`;
        if (met.has(path)) continue;
        met.add(path);
        // Records outlive the deletion of their subject.
        const referred = await this.get(`${path}?deleted=true`);
        if (referred === null || !(await gather(referred))) return false;
        references.push({ name, text: referred.schema });
      }
      return true;
    };
    if (main === null || !(await gather(main))) return null;
    return { type: main.schemaType ?? 'AVRO', text: main.schema, references };
  }

  private async get(path: string): Promise<Registered | null> {
    const { status, body } = await this.request(path);
    if (status === 404 && lacking.safeParse(body).success) return null;
    const { data } = registered.safeParse(body);
    if (status === 200 && data) return data;
    throw this.failure(explain(status, this.settings));
  }

  private async request(path: string): Promise<{ status: number; body: unknown }> {
    const { url, username, password } = this.settings;
    const headers = new Headers({
      accept: 'application/vnd.schemaregistry.v1+json, application/json',
    });
    if (username !== undefined)
      headers.set(
        'authorization',
        `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`,
      );
    const ended = new AbortController();
    const end = (): void => ended.abort(new Error(`no answer in ${this.timeoutMs / 1000}s`));
    const timer = setTimeout(end, this.timeoutMs);
    this.signal.addEventListener('abort', end);
    try {
      this.signal.throwIfAborted();
      // A redirect would carry the login to wherever it points.
      const response = await fetch(`${url}/${path}`, {
        headers,
        redirect: 'manual',
        signal: ended.signal,
      });
      return { status: response.status, body: parseOrNothing(await response.text()) };
    } catch (error) {
      // fetch says only "fetch failed", and has the reason as its cause.
      const { message, code } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
      throw this.failure(`cannot be reached: ${excerpt(message || String(code), 160)}`);
    } finally {
      clearTimeout(timer);
      this.signal.removeEventListener('abort', end);
    }
  }

  private failure(what: string): Error {
    return new Error(`the schema registry at ${this.settings.url} ${what}`);
  }
}

/** The answer's own words are left out, as they may quote the login. */
function explain(status: number, { username }: RegistrySettings): string {
  if (status === 401 || status === 403) {
    const what = username === undefined ? 'needs a login' : 'refuses the login';
    return `${what} (${status}): check kafka.schemaRegistry.username and password`;
  }
  if (status >= 500 || status === 429 || status === 408) return `answers ${status}`;
  return `answers ${status}, and not as a registry does: check kafka.schemaRegistry.url`;
}

function parseOrNothing(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
