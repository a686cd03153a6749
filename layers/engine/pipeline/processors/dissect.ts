import { excerpt } from '../../errors/excerpt.ts';
import { badRecord } from '../../ingest/logs/record.ts';
import { built, eitherOf, invalid, listOf, text } from '../options.ts';
import { type DissectPattern, parseDissectPattern } from './dissect-pattern.ts';
import { fieldProcessor, stringIn } from './processor.ts';

const patterns = listOf(text.transform(built(parseDissectPattern))).optional();

export const dissect = fieldProcessor(
  { pattern: patterns, patterns, append_separator: text.default(' ') },
  (options, field) => {
    if (field.target !== field.source) throw invalid('a field cannot be renamed, since the pattern names the results');
    const candidates = eitherOf(options.pattern, options.patterns, 'patterns');
    const separator = options.append_separator;
    return (value, record) => {
      const line = stringIn(field, value);
      for (const pattern of candidates) {
        const values: string[] = [];
        if (!split(pattern, line, values)) continue;
        for (const { name, keys } of pattern.fields) {
          record.set(name, keys.length === 1 ? values[keys[0]!]! : keys.map((key) => values[key]).join(separator));
        }
        for (const reference of pattern.references) record.set(values[reference.name]!, values[reference.value]!);
        return;
      }
      const which = candidates.length > 1 ? 'any pattern; for the first,' : 'the pattern:';
      const reason = mismatch(candidates[0]!, line);
      throw badRecord(`the field ${excerpt(field.source)}, ${excerpt(line)}, does not match ${which} ${reason}`);
    };
  },
);

/** Adds each key's text to `values`, for as long as `line` matches. Text after the last delimiter is let be. */
function split({ prefix, keys }: DissectPattern, line: string, values: string[]): boolean {
  if (!line.startsWith(prefix)) return false;
  let at = prefix.length;
  for (const { delimiter, padded } of keys) {
    const end = delimiter === '' ? line.length : line.indexOf(delimiter, at);
    if (end < 0) return false;
    values.push(line.slice(at, end));
    at = end + delimiter.length;
    while (padded && delimiter !== '' && line.startsWith(delimiter, at)) at += delimiter.length;
  }
  return true;
}

function mismatch(pattern: DissectPattern, line: string): string {
  if (!line.startsWith(pattern.prefix)) return `it does not begin with ${excerpt(pattern.prefix)}`;
  const values: string[] = [];
  split(pattern, line, values);
  const { modifier, name, delimiter } = pattern.keys[values.length]!;
  return `there is no ${excerpt(delimiter)} after %{${modifier}${name}}`;
}
