import { deepStrictEqual, strictEqual } from 'node:assert';
import { setTimeout } from 'node:timers/promises';
import type { Server } from '../support/server.ts';
import { type Scenario, withServer } from './scenario.ts';

const NEW_ROWS = 10_000;
const ROUNDS = 7;
const AGGREGATES = 'count(*) AS n, sum(v) AS total, max(v) AS most';

function percentile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1]!;
}

/** The median times to refresh one day's window of `size` rows: after additions, and after one overwrite. */
async function refreshTimes(server: Server, table: string, size: number): Promise<{ fold: number; recompute: number }> {
  let rows = 0;
  const insert = (from: number, count: number) =>
    server.rows(`INSERT INTO ${table} SELECT 'host_' || CAST(value % 100 AS STRING), CAST(value AS TIMESTAMP), value % 997
      FROM generate_series(${from}, ${from + count - 1})`);
  const timeRefresh = async () => {
    await server.rows(`ADMIN FLUSH_TABLE('${table}')`);
    // Lets a compaction that the write has started come to its end.
    await setTimeout(300);
    const start = performance.now();
    await server.rows(`ADMIN FLUSH_FLOW('${table}_flow')`);
    return performance.now() - start;
  };
  await server.rows(`CREATE TABLE ${table} (host STRING PRIMARY KEY, ts TIMESTAMP TIME INDEX, v DOUBLE)`);
  for (; rows < size; rows += Math.min(size, 500_000)) await insert(rows, Math.min(size, 500_000));
  const query = `SELECT host, date_bin('1 day', ts) AS day, ${AGGREGATES} FROM ${table} GROUP BY host, day`;
  // With so long an interval, the flow runs only when it is being timed.
  await server.rows(`ADMIN COMPACT_TABLE('${table}');
    CREATE FLOW ${table}_flow SINK TO ${table}_sink EVAL INTERVAL '1000 days' AS ${query}; ADMIN FLUSH_FLOW('${table}_flow')`);

  const [folds, recomputes]: [number[], number[]] = [[], []];
  for (let round = 0; round < ROUNDS; round++, rows += NEW_ROWS) {
    await insert(rows, NEW_ROWS);
    folds.push(await timeRefresh());
  }
  for (let round = 0; round < ROUNDS; round++) {
    await insert(rows - 1, 1);
    recomputes.push(await timeRefresh());
  }
  const steps = `SELECT incremental_steps, recompute_steps FROM information_schema.flows WHERE flow_name = '${table}_flow'`;
  deepStrictEqual(await server.rows(steps), [[ROUNDS, ROUNDS + 1]]);
  deepStrictEqual(
    await server.rows(`SELECT host, day, n, total, most FROM ${table}_sink ORDER BY host`),
    await server.rows(`${query} ORDER BY host`),
  );
  return { fold: percentile(folds, 0.5), recompute: percentile(recomputes, 0.5) };
}

/** Counts towards every latency. Each look is a query and a flush, so looking more often would be a load of its own. */
const POLL_MS = 100;
const LATENCY = { flows: 20, hosts: 100, rowsPerWrite: 500, everyMs: 50, warmUpWrites: 40, writes: 640 };

/** How long each write took to show in each sink. A sink's `newest` is the number of the last write that it holds. */
async function sinkLatencies(server: Server): Promise<number[]> {
  const { flows, hosts, rowsPerWrite, everyMs, warmUpWrites, writes } = LATENCY;
  const sinks = Array.from({ length: flows }, (_, index) => `sink_${index}`);
  await server.rows('CREATE TABLE load (host STRING PRIMARY KEY, ts TIMESTAMP(6) TIME INDEX, v DOUBLE, write BIGINT)');
  for (const [index, sink] of sinks.entries()) {
    await server.rows(`CREATE FLOW ${sink}_flow SINK TO ${sink} AS
      SELECT host, date_bin('${10 * (index + 1)} seconds', ts) AS w, ${AGGREGATES}, max(write) AS newest FROM load GROUP BY host, w`);
  }
  const sentAt: number[] = [];
  const start = performance.now();
  const writing = (async () => {
    for (let write = 0; write < writes; write++) {
      await setTimeout(start + write * everyMs - performance.now());
      const micros = Date.now() * 1000;
      const lines = Array.from(
        { length: rowsPerWrite },
        (_, row) => `load,host=host_${row % hosts} v=${row},write=${write}i ${micros + row}000`,
      );
      sentAt.push(performance.now());
      strictEqual((await server.write(lines.join('\n'))).status, 204);
    }
  })();

  // One sink is watched for each stretch of writes, in turn: watching all would be a load larger than the flows.
  const latencies: number[] = [];
  for (let write = warmUpWrites; write < writes; await setTimeout(POLL_MS)) {
    const turn = Math.floor(((write - warmUpWrites) * flows) / (writes - warmUpWrites));
    const [[newest]] = (await server.rows(`SELECT coalesce(max(newest), -1) FROM ${sinks[turn]}`)) as [[number]];
    const last = Math.min(newest, warmUpWrites + ((turn + 1) * (writes - warmUpWrites)) / flows - 1);
    for (const now = performance.now(); write <= last; write++) latencies.push(now - sentAt[write]!);
  }
  await writing;
  for (const sink of sinks) {
    deepStrictEqual(await server.rows(`ADMIN FLUSH_FLOW('${sink}_flow'); SELECT sum(n) FROM ${sink}`), [
      [writes * rowsPerWrite],
    ]);
  }
  return latencies;
}

export const flowScenarios: Record<string, Scenario> = {
  'flow-fold': {
    description: '10,000 new rows folded into a window of 100,000 rows and of 10 million, and that window recomputed',
    run: () =>
      withServer(async (server) => {
        const small = await refreshTimes(server, 'small', 100_000);
        const large = await refreshTimes(server, 'large', 10_000_000);
        return [
          { name: 'fold into 100,000', value: small.fold, unit: 'ms' },
          { name: 'fold into 10 million', value: large.fold, unit: 'ms' },
          { name: 'recompute 10 million', value: large.recompute, unit: 'ms' },
        ];
      }),
  },

  'flow-latency': {
    description: 'from sending a write to reading it in a sink, with 20 flows over 10,000 rows/s, for 30 s',
    run: () =>
      withServer(async (server) => {
        const latencies = await sinkLatencies(server);
        return [
          { name: 'median', value: percentile(latencies, 0.5), unit: 'ms' },
          { name: '99th percentile', value: percentile(latencies, 0.99), unit: 'ms' },
        ];
      }),
  },
};
