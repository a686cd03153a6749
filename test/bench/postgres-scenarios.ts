import { deepStrictEqual } from 'node:assert';
import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { type Server, startServer } from '../support/server.ts';
import { type Figure, type Scenario, withServer } from './scenario.ts';

const ROWS = 5_000_000;
const ROWS_PER_INSERT = 250_000;
const HOSTS = 1000;
/** Long enough for a server without backpressure to run far ahead. */
const STALL = { milliseconds: 10_000, everyRows: 2_000_000 };

async function connect(server: Server, socket = new Socket()): Promise<pg.Client> {
  const types = { getTypeParser: () => (text: string) => text };
  const client = new pg.Client({
    host: '127.0.0.1',
    port: server.postgresPort,
    user: 'bench',
    types,
    stream: () => socket,
  });
  await client.connect();
  return client;
}

async function fill(server: Server): Promise<void> {
  const client = await connect(server);
  await client.query(
    'CREATE TABLE cpu (host STRING PRIMARY KEY, n BIGINT, usage DOUBLE, note STRING, ts TIMESTAMP TIME INDEX)',
  );
  for (let first = 0; first < ROWS; first += ROWS_PER_INSERT) {
    await client.query(
      `INSERT INTO cpu SELECT 'host_' || (value % ${HOSTS}), value, value % 1001 / 10.0, 'request ' || value, 1735689600000 + value * 10
       FROM range($1, $2)`,
      [first, first + ROWS_PER_INSERT],
    );
  }
  await client.end();
}

async function readSlowly(server: Server): Promise<Figure[]> {
  const socket = new Socket();
  const client = await connect(server, socket);
  let [rows, sum, stalled] = [0, 0, 0];
  const start = performance.now();
  await new Promise((resolve, reject) => {
    const query = client.query(new pg.Query('SELECT * FROM cpu'));
    query.on('end', resolve).on('error', reject);
    query.on('row', (row) => {
      sum += Number(row.n);
      if (rows++ % STALL.everyRows !== 0) return;
      stalled += STALL.milliseconds;
      socket.pause();
      sleep(STALL.milliseconds).then(() => socket.resume());
    });
  });
  const seconds = (performance.now() - start - stalled) / 1000;
  await client.end();
  deepStrictEqual([rows, sum], [ROWS, (ROWS * (ROWS - 1)) / 2]);
  return [
    { name: 'sent', value: socket.bytesRead / 2 ** 20, unit: 'MB' },
    { name: 'between the stalls', value: ROWS / seconds, unit: 'rows/s' },
  ];
}

export const postgresScenarios: Record<string, Scenario> = {
  'postgres-stream': {
    description: "5 million stored rows over PostgreSQL's protocol, to a client that stalls three times for 10 s",
    async run() {
      // Another process writes the rows, so that the peak is that of reading them.
      const writer = await startServer();
      try {
        await fill(writer);
        await writer.stop();
        return await withServer(readSlowly, writer.dataHome);
      } finally {
        await writer.close();
      }
    },
  },
};
