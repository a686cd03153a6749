import { MillraceError } from '../../../layers/engine/errors/error.ts';
import type { Match, TableFile } from '../../../layers/engine/files/read/file.ts';
import { findNamed } from '../../../layers/engine/files/read/records.ts';
import { Cursor } from '../../../layers/engine/sql/syntax/cursor.ts';
import { parseDataType } from '../../../layers/engine/sql/syntax/data-type.ts';
import { quotedName, sqlTypeName } from '../../../layers/engine/sql/system/spelling.ts';
import { type DataType, isStorable } from '../../../layers/engine/values/data-type.ts';
import type { ImportSettings } from '../client-flags.ts';
import { UsageError } from '../flags.ts';
import type { TableColumn } from './tables.ts';
import { inferTimeColumn, namedTimeColumn } from './time-column.ts';

/** The table that a file asks for. It keeps every row, also those that share a time. */
export function designTable(file: TableFile, table: string, settings: ImportSettings) {
  const columnNamed = (flag: string, name: string) => {
    const found = findNamed(file.columns, name.trim());
    if (found) return found;
    const names = file.columns.map((column) => column.name).join(', ');
    throw new UsageError(`--${flag} names "${name}", and the file's columns are ${names}`);
  };
  const stated = new Map(statedTypes(settings.types).map(([name, type]) => [columnNamed('types', name), type]));
  const named = settings['time-column'];
  const time = named ? namedTimeColumn(file, named) : inferTimeColumn(file, stated);
  const tags = settings.tags?.split(',').map((name) => columnNamed('tags', name)) ?? [];
  const matches = file.columns.map((source): Match<TableColumn> => {
    const isTimeIndex = source === time;
    const type = stated.get(source) ?? (isTimeIndex ? source.timestampType() : source.inferredType());
    if (isTimeIndex && type.kind !== 'timestamp')
      throw new UsageError(`The time column "${source.name}" must be a timestamp`);
    // SQL folds a name to lower case, so any other would need quotes in each query.
    const isUnique = file.columns.every(
      (other) => other === source || other.name.toLowerCase() !== source.name.toLowerCase(),
    );
    const name = isUnique ? source.name.toLowerCase() : source.name;
    return { source, target: { name, type, isTimeIndex, nullable: !isTimeIndex, hasDefault: false } };
  });
  const lines = matches.map(
    ({ target }) => `${quotedName(target.name)} ${sqlTypeName(target.type)}${target.isTimeIndex ? ' TIME INDEX' : ''}`,
  );
  const key = tags.map((tag) => quotedName(matches.find(({ source }) => source === tag)!.target.name));
  if (key.length > 0) lines.push(`PRIMARY KEY (${key.join(', ')})`);
  const definition = `CREATE TABLE ${quotedName(table)} (\n  ${lines.join(',\n  ')}\n) WITH (append_mode = 'true');`;
  return { matches, definition };
}

function statedTypes(list: string | undefined): [string, DataType][] {
  // The comma of DECIMAL(10,2) separates nothing.
  return (list?.split(/,(?![\d\s]*\))/) ?? []).map((pair) => {
    const at = pair.lastIndexOf('=');
    try {
      const cursor = new Cursor(pair.slice(at + 1));
      const type = parseDataType(cursor);
      if (at > 0 && cursor.atEnd && isStorable(type)) return [pair.slice(0, at), type];
    } catch (error) {
      if (!(error instanceof MillraceError)) throw error;
    }
    throw new UsageError(`--types takes pairs such as zip=string,price=decimal(10,2), not "${pair}"`);
  });
}
