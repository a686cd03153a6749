import type { Matcher, RE2JS } from 're2js';
import { excerpt } from '../../errors/excerpt.ts';
import type { LogValue } from '../../ingest/logs/record.ts';
import { isArray } from '../../values/json.ts';
import { invalid, text } from '../options.ts';
import { pattern, replaceMatches } from '../pattern.ts';
import { fieldProcessor, stringIn } from './processor.ts';

export const gsub = fieldProcessor({ pattern, replacement: text }, (options, field) => {
  const replacement = compileReplacement(options.replacement, options.pattern);
  const replace = (value: LogValue) => replaceMatches(options.pattern, stringIn(field, value), replacement);
  return (value, record) => record.set(field.target, isArray(value) ? value.map(replace) : replace(value));
});

/** `$1`, `$name` and `${name}` stand for groups, and `$$` for a dollar sign. */
function compileReplacement(template: string, regex: RE2JS): (match: Matcher) => string {
  const named = new Map(Object.entries(regex.namedGroups()));
  const parts = template.split(/(\$\$|\$\w+|\$\{\w+\})/).map((part, index) => {
    if (index % 2 === 0) return part;
    if (part === '$$') return '$';
    const name = part.replace(/[${}]/g, '');
    const group = /^\d+$/.test(name) ? Number(name) : named.get(name);
    if (group !== undefined && group <= regex.groupCount()) return group;
    const advice = 'write $$ for a dollar sign, and put a name in braces where letters follow it';
    throw invalid(`the pattern has no group ${excerpt(name)}; ${advice}`, 'replacement');
  });
  return (match) =>
    parts.reduce<string>((all, part) => all + (typeof part === 'string' ? part : (match.group(part) ?? '')), '');
}
