import { deepStrictEqual } from 'node:assert';
import { once } from 'node:events';
import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import mysql from 'mysql2';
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

/** Reads the table through `socket`, and gives `onRow` each row's `n`. */
type Reader = (server: Server, socket: Socket, onRow: (n: unknown) => void) => Promise<void>;

const QUERY = 'SELECT * FROM cpu';

const overPostgres: Reader = async (server, socket, onRow) => {
  const client = await connect(server, socket);
  await once(
    client.query(new pg.Query(QUERY)).on('row', (row) => onRow(row.n)),
    'end',
  );
  await client.end();
};

const overMysql: Reader = async (server, socket, onRow) => {
  const stream = socket.connect(server.mysqlPort, '127.0.0.1');
  const client = mysql.createConnection({ stream, user: 'bench', dateStrings: true });
  await once(
    client.query(QUERY).on('result', (row: mysql.RowDataPacket) => onRow(row.n)),
    'end',
  );
  await client.promise().end();
};

async function readSlowly(server: Server, read: Reader): Promise<Figure[]> {
  const socket = new Socket();
  let [rows, sum, stalled] = [0, 0, 0];
  const start = performance.now();
  await read(server, socket, (n) => {
    sum += Number(n);
    if (rows++ % STALL.everyRows !== 0) return;
    stalled += STALL.milliseconds;
    socket.pause();
    sleep(STALL.milliseconds).then(() => socket.resume());
  });
  const seconds = (performance.now() - start - stalled) / 1000;
  deepStrictEqual([rows, sum], [ROWS, (ROWS * (ROWS - 1)) / 2]);
  return [
    { name: 'sent', value: socket.bytesRead / 2 ** 20, unit: 'MB' },
    { name: 'between the stalls', value: ROWS / seconds, unit: 'rows/s' },
  ];
}

function streaming(protocol: string, read: Reader): Scenario {
  return {
    description: `5 million stored rows over ${protocol}'s protocol, to a client that stalls three times for 10 s`,
    async run() {
      // Another process writes the rows, so that the peak is that of reading them.
      const writer = await startServer();
      try {
        await fill(writer);
        await writer.stop();
        return await withServer((server) => readSlowly(server, read), writer.dataHome);
      } finally {
        await writer.close();
      }
    },
  };
}

export const wireScenarios: Record<string, Scenario> = {
  'postgres-stream': streaming('PostgreSQL', overPostgres),
  'mysql-stream': streaming('MySQL', overMysql),
};
