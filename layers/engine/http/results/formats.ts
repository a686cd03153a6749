import { failure } from '../../errors/error.ts';
import type { Parameters } from '../request/parameters.ts';
import { arrowFormat } from './arrow.ts';
import { csvFormat } from './csv.ts';
import type { Format } from './format.ts';
import { greptimeFormat, influxFormat, objectsFormat } from './json.ts';
import { nullFormat, tableFormat } from './table.ts';

const formats: Readonly<Record<string, Format>> = {
  greptimedb_v1: greptimeFormat,
  json: objectsFormat,
  influxdb_v1: influxFormat,
  csv: csvFormat([]),
  csvWithNames: csvFormat(['names']),
  csvWithNamesAndTypes: csvFormat(['names', 'types']),
  table: tableFormat,
  arrow: arrowFormat,
  null: nullFormat,
};

const byLowerCaseName = new Map(Object.entries(formats).map(([name, format]) => [name.toLowerCase(), format]));

export function formatOf(parameters: Parameters): Format {
  const name = parameters.get('format') || 'greptimedb_v1';
  const format = byLowerCaseName.get(name.toLowerCase());
  if (!format)
    throw failure('InvalidArguments', `There is no format "${name}"; use ${Object.keys(formats).join(', ')}`);
  return format;
}
