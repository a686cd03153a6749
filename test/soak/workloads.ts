import assert from 'node:assert/strict';
import type { HttpClient } from '../support/http-client.ts';
import { snappyPost, writeV1 } from '../support/remote-write.ts';

/** One client's requests, with its own record of what the database has to hold. */
export interface Workload {
  readonly pauseMs: number;
  /** Makes one request. It throws if the server dies, and never runs twice at once. */
  step(client: HttpClient): Promise<void>;
  /** Runs on a restarted server, with no step under way. Settles the request that was in doubt. */
  verify(client: HttpClient): Promise<void>;
}

export interface Tally {
  writes: number;
  rows: number;
  queries: number;
  inDoubt: number;
}

/** Without a TTL the data would grow, and with it the memory and the files that it rightly takes. */
const TTL_MINUTES = 4;
const MINUTE_MS = 60_000;
const SLOT_MS = 10_000;

/** The start of a slot from which on nothing expires within the next minute. */
function horizon(): number {
  return Math.ceil((Date.now() - (TTL_MINUTES - 1) * MINUTE_MS) / SLOT_MS) * SLOT_MS;
}

const FLOWS = {
  by_slot: `SELECT writer, date_bin('10 seconds', ts) AS slot, count(*) AS n, sum(request) AS total
    FROM ledger GROUP BY writer, slot`,
  by_minute: `SELECT writer, date_bin('1 minute', slot) AS minute, sum(n) AS n FROM by_slot GROUP BY writer, minute`,
  middles: `SELECT date_bin('10 seconds', ts) AS slot, median(level) AS middle, count(*) AS n FROM gauges GROUP BY slot`,
};

export const SCHEMA = `
  CREATE TABLE ledger (writer STRING PRIMARY KEY, ts TIMESTAMP(3) TIME INDEX, request BIGINT, note STRING FULLTEXT INDEX)
    WITH (append_mode = 'true', ttl = '${TTL_MINUTES}m');
  CREATE TABLE greptime_physical_table (greptime_timestamp TIMESTAMP(3) TIME INDEX, greptime_value DOUBLE)
    ENGINE = metric WITH (physical_metric_table = '', ttl = '${TTL_MINUTES}m');
  CREATE TABLE gauges (name STRING PRIMARY KEY, ts TIMESTAMP(3) TIME INDEX, level BIGINT);
  ${Object.entries(FLOWS)
    .map(([name, query]) => `CREATE FLOW ${name} SINK TO ${name} AS ${query}`)
    .join(';')}`;

async function expectStatus(response: Response, status: number): Promise<void> {
  const text = await response.text();
  assert.equal(response.status, status, text);
}

/** Appends by line protocol, where a row that is stored twice shows. With keys it sends again what got no answer. */
export function appends(tally: Tally, writer: string, keyed: boolean): Workload {
  /** The time of each stored request's rows. */
  const stored = new Map<number, number>();
  let next = 0;
  let pending: { request: number; time: number; body: string } | undefined;
  const rowsOf = (request: number) => (request % 20 === 0 ? 500 : 1 + (request % 40));
  const send = async (client: HttpClient) => {
    const { request, time, body } = pending!;
    const headers = keyed ? { 'idempotency-key': `${writer}-${request}` } : {};
    await expectStatus(await client.write(body, { headers, query: { precision: 'ms' } }), 204);
    stored.set(request, time);
    pending = undefined;
    tally.writes++;
    tally.rows += rowsOf(request);
  };
  return {
    pauseMs: 500,
    async step(client) {
      const request = next++;
      // One request in ten is late, and lands in windows that the flows have closed.
      const time = Date.now() - (request % 10 === 3 ? 90_000 : 0);
      const line = `ledger,writer=${writer} request=${request}i,note="from ${writer}n${request} with love" ${time}\n`;
      pending = { request, time, body: line.repeat(rowsOf(request)) };
      await send(client);
      if (request % 8 !== 0) return;
      const found = await client.rows(`SELECT count(*) FROM ledger WHERE matches_term(note, '${writer}n${request}')`);
      assert.deepEqual(found, [[rowsOf(request)]], `request ${request} of ${writer}, read back through the index`);
      tally.queries++;
    },
    async verify(client) {
      if (pending) tally.inDoubt++;
      if (pending && keyed) await send(client);
      const from = horizon();
      const query = `SELECT request, count(*) FROM ledger WHERE writer = '${writer}' AND ts >= ${from} GROUP BY request`;
      const found = new Map((await client.rows(query)) as [number, number][]);
      if (pending && found.has(pending.request)) stored.set(pending.request, pending.time);
      pending = undefined;
      const kept = [...stored].filter(([, time]) => time >= from);
      assert.deepEqual(found, new Map(kept.map(([request]) => [request, rowsOf(request)])), `rows of ${writer}`);
      // Expiry never shrinks a sink, so this one still counts every row since the start.
      const total = `ADMIN FLUSH_FLOW('by_slot'); SELECT coalesce(sum(n), 0) FROM by_slot WHERE writer = '${writer}'`;
      const rows = [...stored.keys()].reduce((sum, request) => sum + rowsOf(request), 0);
      assert.deepEqual(await client.rows(total), [[rows]], `rows of ${writer}, expired ones included`);
    },
  };
}

/** Overwrites and deletes by SQL, where a lost or reordered write leaves an older value. */
export function overwrites(tally: Tally): Workload {
  type Levels = ReadonlyMap<string, number>;
  let levels: Levels = new Map();
  let pending: Levels | undefined;
  let next = 0;
  const read = async (client: HttpClient): Promise<Levels> => {
    const rows = await client.rows('SELECT name, ts, level FROM gauges');
    const found = new Map(rows.map(([name, ts, level]) => [`${name} ${ts}`, level as number]));
    assert.equal(found.size, rows.length, 'a key of gauges has two rows');
    return found;
  };
  return {
    pauseMs: 1000,
    async step(client) {
      const level = next++;
      const changed = new Map(levels);
      let statement = `DELETE FROM gauges WHERE name = 'g${level % 23}'`;
      if (level % 5 === 4) {
        for (const key of levels.keys()) if (key.startsWith(`g${level % 23} `)) changed.delete(key);
      } else {
        const keys = Array.from({ length: 10 }, (_, n) => [`g${(level * 7 + n) % 23}`, ((level * 3 + n) % 50) * 1000]);
        for (const key of keys) changed.set(key.join(' '), level);
        statement = `INSERT INTO gauges VALUES ${keys.map(([name, ts]) => `('${name}', ${ts}, ${level})`).join()}`;
      }
      pending = changed;
      await client.rows(statement);
      [levels, pending] = [changed, undefined];
      tally.writes++;
      if (level % 5 !== 4) tally.rows += 10;
      if (level % 4 !== 0) return;
      assert.deepEqual(await read(client), levels, 'gauges, read back');
      tally.queries++;
    },
    async verify(client) {
      const found = await read(client);
      if (pending) tally.inDoubt++;
      if (pending?.size === found.size && [...pending].every(([key, level]) => found.get(key) === level)) {
        levels = pending;
      }
      pending = undefined;
      assert.deepEqual(found, levels, 'gauges');
    },
  };
}

/** Remote write into the metric engine, read by PromQL. As Prometheus does, it sends again what got no answer. */
export function scrapes(tally: Tally): Workload {
  const SERIES = 50;
  const times: number[] = [];
  let pending: number | undefined;
  const send = async (client: HttpClient) => {
    pending ??= Math.max(Date.now(), (times.at(-1) ?? 0) + 1);
    const sample = [pending, times.length] as const;
    const series = Array.from({ length: SERIES }, (_, n) => ({
      labels: { __name__: 'ticks_total', instance: `host${n}` },
      samples: [sample],
    }));
    await expectStatus(await fetch(`${client.url}/v1/prometheus/write`, snappyPost(writeV1(series))), 204);
    times.push(pending);
    pending = undefined;
    tally.writes++;
    tally.rows += SERIES;
  };
  const expectAll = async (client: HttpClient) => {
    const [from, to] = [horizon(), Math.ceil(times.at(-1)! / 1000)];
    const count = times.filter((time) => time > from).length;
    const range = `${to - from / 1000}s`;
    const query = new URLSearchParams({ query: `sum(count_over_time(ticks_total[${range}]))`, time: String(to) });
    const reply = await (await fetch(`${client.url}/v1/prometheus/api/v1/query?${query}`)).json();
    assert.equal(reply.data?.result[0]?.value[1], String(count * SERIES), `samples: ${JSON.stringify(reply)}`);
  };
  return {
    pauseMs: 1000,
    async step(client) {
      await send(client);
      if (times.length % 10 !== 0) return;
      await expectAll(client);
      tally.queries++;
    },
    async verify(client) {
      if (pending) tally.inDoubt++;
      if (pending || times.length === 0) await send(client);
      await expectAll(client);
    },
  };
}

export async function verifySinks(client: HttpClient): Promise<void> {
  const sorted = async (query: string) => (await client.rows(query)).map(String).sort();
  for (const [name, query] of Object.entries(FLOWS)) {
    await client.rows(`ADMIN FLUSH_FLOW('${name}')`);
    const kept = name === 'by_slot' ? `WHERE slot >= ${horizon()}` : '';
    assert.deepEqual(
      await sorted(`SELECT * EXCEPT (update_at) FROM ${name} ${kept}`),
      await sorted(`SELECT * FROM (${query}) ${kept}`),
      `the sink ${name}`,
    );
  }
}
