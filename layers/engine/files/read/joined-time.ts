import { types } from '../../values/data-type.ts';
import { type FileRecord, findNamed, type Records } from './records.ts';

/**
 * Where `written` is `date,time` and these are two columns, the first holds both and the second is gone. A date
 * that lacks its time is left so that it is refused.
 */
export function withJoinedTime(records: Records, written: string): Records {
  /** JSON's names become known as it is read. */
  function places(): [date: number, clock: number] | undefined {
    const columns = records.names.map((name, at) => ({ name, at }));
    const [date, clock, ...more] = written.split(',').map((name) => findNamed(columns, name.trim())?.at);
    const isPair = date !== undefined && clock !== undefined && date !== clock && more.length === 0;
    return isPair && !findNamed(columns, written) ? [date, clock] : undefined;
  }

  function joined({ place, cells }: FileRecord, [date, clock]: [number, number]): FileRecord {
    const both = [...cells];
    both[date] = [cells[date], cells[clock]].map((cell) => String(cell ?? '').trim() || '?').join(' ');
    both[clock] = null;
    return { place, cells: both };
  }

  return {
    ...records,
    get names() {
      const clock = places()?.[1];
      return records.names.map((name, at) => (at === clock ? '' : name));
    },
    types: records.types?.map((type, at) => (at === places()?.[0] ? types.string : type)),
    async *read() {
      for await (const batch of records.read()) {
        const pair = places();
        yield pair ? batch.map((record) => joined(record, pair)) : batch;
      }
    },
  };
}
