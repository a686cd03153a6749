import { listOf, oneOf } from '../options.ts';
import { pattern, replaceMatches } from '../pattern.ts';
import { fieldProcessor, stringIn } from './processor.ts';

/** A pair's text excludes its own opener, so a run of openers is not read once for each of them. */
function enclosed(pairs: string): string {
  const escaped = (mark: string | undefined) => mark!.replace(/[()[\]{}]/, '\\$&');
  return pairs
    .split(' ')
    .map(([open, close]) => `${escaped(open)}[^${escaped(open)}${escaped(close)}]*${escaped(close)}`)
    .join('|');
}

const IPV4 = String.raw`\b\d{1,3}(?:\.\d{1,3}){3}(?::\d{1,5})?\b`;
const GROUPS = '(?:[\\da-f]{1,4}(?::[\\da-f]{1,4}){0,6})?';
const IPV6 = String.raw`(?<![\w:])(?:[\da-f]{1,4}(?::[\da-f]{1,4}){7}|${GROUPS}::${GROUPS})(?![\w:])`;

/** These are linear by construction, and apply in this order, so that numbers do not break up an address first. */
const PRESETS = {
  // An apostrophe within a word opens nothing.
  quoted: new RegExp(String.raw`(?<!\w)'[^']*'|${enclosed('"" “” ‘’ „“ «» 「」 『』')}`, 'g'),
  uuid: /\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b/gi,
  ip: new RegExp(String.raw`${IPV4}|\[${IPV6}\]:\d{1,5}|${IPV6}`, 'gi'),
  bracketed: new RegExp(enclosed('() [] {} <> （） ［］ ｛｝ 【】 〔〕 〈〉 《》'), 'g'),
  numbers: /\d+/g,
};

export const digest = fieldProcessor(
  {
    presets: listOf(oneOf('numbers', 'uuid', 'ip', 'quoted', 'bracketed')).optional(),
    regex: listOf(pattern).default([]),
  },
  ({ presets, regex }, field) => {
    const wanted: readonly string[] = presets ?? (regex.length > 0 ? [] : Object.keys(PRESETS));
    const builtIn = Object.entries(PRESETS).flatMap(([name, preset]) => (wanted.includes(name) ? preset : []));
    const target = field.target === field.source ? `${field.source}_digest` : field.target;
    return (value, record) => {
      let template = stringIn(field, value);
      for (const own of regex) template = replaceMatches(own, template, () => '');
      for (const preset of builtIn) template = template.replace(preset, '');
      record.set(target, template);
    };
  },
);
