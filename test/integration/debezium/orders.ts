/** An ordinary table of orders, and the things that happen to its rows. */
import pg from 'pg';
import { createRandom, type Random } from '../../../src/simulation/random.js';
import { queryPostgres } from '../../support/postgres.js';
import { HOUR, PERIODS, START, TIME_ZONE, ZONES } from './experiment.js';

const TABLES = `
  create table orders (
    id bigint primary key,
    zone text not null,
    total numeric(10, 2) not null,
    tip numeric,
    status text not null default 'placed',
    placed_at timestamptz not null,
    placed_local timestamp not null
  );
  create table signals (id text primary key, type text not null, data text);
  create publication dbz_publication for all tables`;

export class Orders {
  readonly #random: Random;
  /** Past 2^53, as generated ids often are. Doubles would confuse them. */
  #lastId = 2n ** 60n;
  /** The rows that may still be changed. */
  readonly #ids: string[] = [];

  private constructor(
    private readonly url: string,
    private readonly client: pg.Client,
    seed: number,
  ) {
    this.#random = createRandom(seed, 'orders');
  }

  static async create(url: string, seed: number): Promise<Orders> {
    await queryPostgres(url, TABLES);
    return new Orders(url, await connect(url), seed);
  }

  /** Gives the new row's id. */
  async insert(): Promise<string> {
    const id = String(++this.#lastId);
    const tip = this.#random.uniform() < 0.3 ? 'null' : this.#random.integer(5000) / 1000;
    await this.client.query(`
      insert into orders (id, zone, total, tip, placed_at, placed_local)
      values (${id}, ${this.#zone()}, ${this.#amount()}, ${tip}, ${this.#times()})`);
    this.#ids.push(id);
    return id;
  }

  /** So many changes, in transactions of a few. Each may change one row several times. */
  async change(count: number, { deletes = true } = {}): Promise<void> {
    const { integer, uniform } = this.#random;
    for (let left = count; left > 0;) {
      await this.client.query('begin');
      let at = integer(this.#ids.length);
      for (let size = 1 + integer(4); size > 0; size--, left--) {
        if (uniform() < 0.5 || at >= this.#ids.length) at = integer(this.#ids.length);
        await this.#changeRow(at, deletes);
      }
      await this.client.query('commit');
    }
  }

  /**
   * Keeps a transaction open at every moment until `isDone`, each with an update of its own row. So
   * some changes are logged before a snapshot's position, and are committed after it.
   */
  async overlap(isDone: () => Promise<boolean>): Promise<void> {
    const clients = [await connect(this.url), await connect(this.url)];
    for (let turn = 0; turn === 0 || !(await isDone()); turn++) {
      const id = await this.insert();
      this.#ids.pop();
      await clients[turn % 2].query(`begin; update orders set total = total / 2 where id = ${id}`);
      await clients[1 - (turn % 2)].query('commit');
    }
    for (const client of clients) await client.query('commit').then(() => client.end());
  }

  /** The table as a user would export it. */
  async export(): Promise<string> {
    const { rows } = await this.client.query<{ line: string }>(
      `select concat_ws(',', id, zone, total, coalesce(tip::text, ''), status, placed_at) as line
       from orders order by id`,
    );
    return ['id,zone,total,tip,status,placed_at', ...rows.map(({ line }) => line), ''].join('\n');
  }

  close(): Promise<void> {
    return this.client.end();
  }

  async #changeRow(at: number, deletes: boolean): Promise<unknown> {
    const where = `where id = ${this.#ids[at]}`;
    const update = (columns: string) => this.client.query(`update orders set ${columns} ${where}`);
    const changes = [
      () => this.insert(),
      () => this.insert(),
      () => update('total = total * 0.8'),
      () => update('total = -total, tip = null'),
      () => update(`status = case status when 'placed' then 'cancelled' else 'placed' end`),
      () => update(`zone = ${this.#zone()}`),
      () => update(`(placed_at, placed_local) = (${this.#times()})`),
    ];
    const removals = [
      () => update(`id = ${(this.#ids[at] = String(++this.#lastId))}`),
      () => this.client.query(`delete from orders where id = ${this.#ids.splice(at, 1)}`),
      () =>
        this.client.query(`
          with gone as (delete from orders ${where} returning *)
          insert into orders select id, zone, ${this.#amount()}, tip, status, placed_at, placed_local
          from gone`),
    ];
    const kinds = deletes ? [...changes, ...removals] : changes;
    return kinds[this.#random.integer(kinds.length)]();
  }

  #zone(): string {
    return `'${ZONES[this.#random.integer(ZONES.length)]}'`;
  }

  #amount(): number {
    return this.#random.integer(20_000) / 100;
  }

  #times(): string {
    const time = new Date(START + this.#random.integer(PERIODS * HOUR)).toISOString();
    return `timestamptz '${time}', timestamptz '${time}' at time zone '${TIME_ZONE}'`;
  }
}

async function connect(url: string): Promise<pg.Client> {
  const client = new pg.Client(url).on('error', () => undefined);
  await client.connect();
  return client;
}
