/** Usage: npm run soak -- [--minutes 20] [--kill-every 30]. It reads /proc, so it needs Linux. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { trendsOf } from './readings.ts';
import { soak } from './soak.ts';

const { values } = parseArgs({
  options: { minutes: { type: 'string', default: '20' }, 'kill-every': { type: 'string', default: '30' } },
});
const [minutes, period] = [Number(values.minutes), Number(values['kill-every'])];
if (!(minutes > 0 && period >= 1)) throw new Error('--minutes takes a number above 0, and --kill-every at least 1');
if (process.platform !== 'linux') throw new Error('The soak reads memory and open files from /proc, so it needs Linux');

const kills = Math.ceil((minutes * 60) / period);
const dataHome = await mkdtemp(join(tmpdir(), 'millrace-soak-'));
console.log(`${kills} kills, one every ${period} s. A failure leaves the store in ${dataHome}.`);
const began = performance.now();
const { tally, readings, cpu } = await soak({ dataHome, kills, periodMs: period * 1000, report: console.log });
const seconds = (performance.now() - began) / 1000;
await rm(dataHome, { recursive: true });

console.log(`
${(seconds / 60).toFixed(1)} minutes, ${kills} kills, ${(cpu / seconds).toFixed(2)} of a core for the server.
${tally.writes} acknowledged writes of ${tally.rows} rows, ${tally.inDoubt} cut off by a kill, ${tally.queries} queries under load.
Nothing was lost or doubled, and each sink equalled its query after each kill.
`);
const trends = trendsOf(readings);
console.table(
  Object.fromEntries(
    trends.map(({ name, level, ...figures }) => [
      name,
      { ...Object.fromEntries(Object.entries(figures).map(([key, value]) => [key, Number(value.toFixed(1))])), level },
    ]),
  ),
);
const growing = trends.filter(({ level }) => !level).map(({ name }) => name);
console.log(growing.length === 0 ? 'Every measure levelled off.' : `Still growing: ${growing.join(', ')}.`);
process.exitCode = growing.length === 0 ? 0 : 1;
