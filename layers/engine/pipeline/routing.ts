import * as z from 'zod';
import { type LogRecord, plainText } from '../ingest/logs/record.ts';
import { built, invalid, listOf, name, text } from './options.ts';
import { IDENTITY_PIPELINE, type Outcome } from './pipeline.ts';

const rule = z.strictObject({ value: text, table_suffix: text, pipeline: name.default(IDENTITY_PIPELINE) });

/** Hands a record to another pipeline by the text of one field. The first rule that matches applies. */
export const dispatcher = z.strictObject({ field: name, rules: listOf(rule) }).transform(({ field, rules }) => {
  const outcomes = new Map<string, Outcome>(
    rules
      .toReversed()
      .map(({ value, pipeline, table_suffix }) => [value, { kind: 'dispatched', pipeline, suffix: table_suffix }]),
  );
  return (record: LogRecord) => {
    const value = record.get(field) ?? null;
    return value === null ? undefined : outcomes.get(plainText(value));
  };
});

/** A template with fields in `${…}`. It gives no suffix unless each of them is a string or an integer. */
export const tableSuffix = text.transform(
  built((template: string) => {
    const [start, ...pieces] = template.split('${');
    const parts = pieces.map((piece) => {
      const close = piece.indexOf('}');
      if (close < 1) throw invalid('a field is named between a dollar sign with a brace and a closing brace');
      return { field: piece.slice(0, close).trim(), after: piece.slice(close + 1) };
    });
    return (record: LogRecord) => {
      let suffix = start!;
      for (const { field, after } of parts) {
        const value = record.get(field);
        if (typeof value !== 'string' && typeof value !== 'bigint') return '';
        suffix += value + after;
      }
      return suffix;
    };
  }),
);
