import type { LogValue } from '../../ingest/logs/record.ts';
import { isObject } from '../../values/json.ts';
import { name } from '../options.ts';
import { fieldProcessor } from './processor.ts';

export const simpleExtract = fieldProcessor({ key: name }, ({ key }, field) => {
  const path = key.split('.');
  return (value, record) => {
    let found: LogValue | undefined = value;
    for (const step of path) found = isObject(found) ? found.get(step) : undefined;
    record.set(field.target, found ?? null);
  };
});
