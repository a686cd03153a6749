import { oneOf } from '../options.ts';
import { fieldProcessor, stringIn } from './processor.ts';

const METHODS = {
  upper: (value: string) => value.toUpperCase(),
  lower: (value: string) => value.toLowerCase(),
  capital: (value: string) => value.replace(/^./su, (first) => first.toUpperCase()),
};

export const letter = fieldProcessor(
  { method: oneOf('upper', 'lower', 'capital').default('lower') },
  ({ method }, field) =>
    (value, record) =>
      record.set(field.target, METHODS[method](stringIn(field, value))),
);
