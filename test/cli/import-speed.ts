// Times `millrace import` against a server of its own, and gives the command's peak memory. It needs GNU time.
// Usage: node scripts/run-typescript.js test/cli/import-speed.ts csv|json MEGABYTES
import { execFile } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { startServer } from '../support/server.ts';

const [format, megabytes] = [process.argv[2], Number(process.argv[3])];
if ((format !== 'csv' && format !== 'json') || !(megabytes > 0)) throw new Error('Give csv or json, and megabytes');

function rowAt(n: number) {
  const noise = Math.imul(n, 0x9e3779b1) >>> 8;
  return {
    time: new Date(Date.UTC(2026, 0, 1) + n * 100).toISOString(),
    host: `host-${n % 100}`,
    region: ['eu', 'us', 'ap'][n % 3],
    cpu: (noise % 10_000) / 100,
    bytes: noise,
    ok: noise % 10 > 0,
    message: `GET /items/${noise % 999_983} took some time`,
  };
}

let rows = 0;

function* contents() {
  yield format === 'csv' ? `${Object.keys(rowAt(0))}\n` : '[';
  for (let bytes = 0; bytes < megabytes * 1e6; rows += 1000) {
    const some = Array.from({ length: 1000 }, (_, at) => rowAt(rows + at));
    const text =
      format === 'csv'
        ? some.map((row) => `${Object.values(row)}\n`).join('')
        : (rows > 0 ? ',' : '') + some.map((row) => JSON.stringify(row));
    bytes += text.length;
    yield text;
  }
  if (format === 'json') yield ']';
}

const server = await startServer();
try {
  const file = join(server.dataHome, `sample.${format}`);
  await pipeline(contents, createWriteStream(file));
  const command = [process.execPath, 'bin/millrace.cjs', 'import', file, '--url', server.url];
  const { stderr } = await promisify(execFile)('/usr/bin/time', ['-f', '%e %M', ...command]);
  const [seconds, kibibytes] = stderr.trim().split('\n').at(-1)!.split(' ').map(Number);
  const stored = (await server.rows('SELECT count(*) FROM sample'))[0]![0];
  if (stored !== rows) throw new Error(`${stored} of ${rows} rows were stored`);
  console.log(`${megabytes} MB of ${format}, ${rows} rows: ${seconds} s, ${Math.round(kibibytes! / 1024)} MiB`);
} finally {
  await server.close();
}
