import { closest } from 'fastest-levenshtein';
import * as z from 'zod';
import { MillraceError } from '../../errors/error.ts';
import { excerpt } from '../../errors/excerpt.ts';
import { badRecord } from '../../ingest/logs/record.ts';
import { built, invalid } from '../options.ts';
import { csv } from './csv.ts';
import { date } from './date.ts';
import { digest } from './digest.ts';
import { dissect } from './dissect.ts';
import { epoch } from './epoch.ts';
import { filter } from './filter.ts';
import { gsub } from './gsub.ts';
import { join } from './join.ts';
import { jsonParse } from './json-parse.ts';
import { letter } from './letter.ts';
import type { Processor, Step } from './processor.ts';
import { regex } from './regex.ts';
import { select } from './select.ts';
import { simpleExtract } from './simple-extract.ts';
import { urlencoding } from './urlencoding.ts';

const processors: Readonly<Record<string, Processor>> = {
  csv,
  date,
  digest,
  dissect,
  epoch,
  filter,
  gsub,
  join,
  json_parse: jsonParse,
  letter,
  regex,
  select,
  simple_extract: simpleExtract,
  urlencoding,
};

/** Upstream's other processors, each with what to use instead. */
const REFUSED = new Map([
  ['vrl', 'use the other processors, or run the script in Vector before sending'],
  ['json_path', 'use simple_extract'],
]);

export interface NamedStep {
  readonly name: string;
  readonly step: Step;
}

/** An item of `processors`: a mapping from one processor's name to its options. */
export const processorEntry = z
  .preprocess(
    built(checkEntry),
    z.object(Object.fromEntries(Object.entries(processors).map(([name, schema]) => [name, schema.optional()]))),
  )
  .transform((entry): NamedStep => {
    const [name, step] = Object.entries(entry)[0]!;
    return { name, step: step! };
  });

function checkEntry(entry: unknown): unknown {
  const [name, extra] = typeof entry === 'object' && entry !== null && !Array.isArray(entry) ? Object.keys(entry) : [];
  if (name === undefined) throw invalid('each item is the name of a processor, a colon, and its options');
  if (REFUSED.has(name)) throw invalid(`the ${name} processor is not supported; ${REFUSED.get(name)}`, name);
  if (!Object.hasOwn(processors, name)) {
    throw invalid(`there is no such processor; the nearest is "${closest(name, Object.keys(processors))}"`, name);
  }
  if (extra !== undefined) {
    throw invalid(
      `${excerpt(extra)} stands beside ${name}; indent an option further, and begin a processor with a dash`,
      extra,
    );
  }
  return entry;
}

/** All the steps as one, whose errors say which of them failed. */
export function inSequence(steps: readonly NamedStep[]): Step {
  return (record) => {
    let index = 0;
    try {
      while (index < steps.length && steps[index]!.step(record)) index++;
      return index === steps.length;
    } catch (error) {
      if (!(error instanceof MillraceError)) throw error;
      throw badRecord(`in processor ${index + 1} (${steps[index]!.name}), ${error.message}`);
    }
  };
}
