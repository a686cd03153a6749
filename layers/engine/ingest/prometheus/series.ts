import { excerpt } from '../../errors/excerpt.ts';

export type Label = readonly [name: string, value: string];

/** What the series of one metric with the same label names share, so that their table is looked up once. */
export interface Shape {
  readonly metric: string;
  readonly labelNames: readonly string[];
  /** Where the series' own labels send it, in place of the request's database and physical table. */
  readonly database?: string | undefined;
  readonly physicalTable?: string | undefined;
  /** Why no such series can be stored. */
  readonly defect?: string | undefined;
}

export interface Series {
  readonly shape: Shape;
  /** One for each of the shape's label names. None is empty. */
  readonly values: readonly string[];
}

const SPECIAL_LABELS = new Map<string, 'metric' | 'database' | 'physicalTable'>([
  ['__name__', 'metric'],
  ['x_greptime_database', 'database'],
  ['x_greptime_physical_table', 'physicalTable'],
]);

export function defectiveSeries(defect: string): Series {
  return { shape: { metric: '', labelNames: [], defect }, values: [] };
}

/** Makes series that share their shapes. */
export class Shapes {
  readonly #byKey = new Map<string, Shape>();

  seriesOf(labels: Iterable<Label>): Series {
    const special: Partial<Record<'metric' | 'database' | 'physicalTable', string>> = {};
    const labelNames: string[] = [];
    const values: string[] = [];
    for (const [name, value] of labels) {
      // To Prometheus, a label with no value is a label that is not there.
      if (value === '') continue;
      const role = SPECIAL_LABELS.get(name);
      if (role && special[role] !== undefined) return defectiveSeries(`A series has the label ${name} twice`);
      if (role) special[role] = value;
      else {
        labelNames.push(name);
        values.push(value);
      }
    }
    const { metric = '', database, physicalTable } = special;
    const key = JSON.stringify([metric, database, physicalTable, labelNames]);
    let shape = this.#byKey.get(key);
    if (!shape) {
      shape = { metric, labelNames, database, physicalTable, defect: defectOf(metric, labelNames) };
      this.#byKey.set(key, shape);
    }
    return { shape, values };
  }
}

function defectOf(metric: string, labelNames: readonly string[]): string | undefined {
  if (metric === '') return 'A series has no metric name; give it the label __name__';
  const seen = new Set<string>();
  for (const name of labelNames) {
    if (name === '') return `A series of ${excerpt(metric)} has a label with no name`;
    if (seen.has(name)) return `A series of ${excerpt(metric)} has the label ${excerpt(name)} twice`;
    seen.add(name);
  }
  return undefined;
}
