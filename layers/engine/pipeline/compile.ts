import * as z from 'zod';
import { built, invalid, text } from './options.ts';
import type { Outcome, Pipeline } from './pipeline.ts';
import { inSequence, processorEntry } from './processors/processors.ts';
import { dispatcher, tableSuffix } from './routing.ts';
import { automaticTransform, declaredTransform } from './transform.ts';
import { transformRule } from './transform-rule.ts';
import { parseYaml } from './yaml.ts';

const FILTERED: Outcome = { kind: 'filtered' };

const sections = z.strictObject({
  version: text.pipe(z.enum(['1', '2'])).default('1'),
  description: text.nullish(),
  processors: z.array(processorEntry).nullish(),
  dispatcher: dispatcher.optional(),
  transform: z.array(transformRule).nullish(),
  transforms: z.array(transformRule).nullish(),
  table_suffix: tableSuffix.optional(),
});

const definition = sections.transform(built(assemble));

/** Throws, with the line, for whatever in `yaml` is wrong. */
export function compilePipeline(yaml: string): Pipeline {
  return parseYaml(yaml, definition);
}

function assemble(given: z.output<typeof sections>): Pipeline {
  if (given.transform && given.transforms) throw invalid('"transform" is there already; join the two', 'transforms');
  const steps = given.processors ?? [];
  const rules = given.transform ?? given.transforms ?? [];
  const process = inSequence(steps);
  const transform =
    rules.length > 0
      ? declaredTransform(rules, given.version === '2')
      : automaticTransform(steps.some(({ name }) => name === 'date' || name === 'epoch'));
  const { dispatcher: dispatch, table_suffix: suffixOf } = given;
  return (record, arrival) => {
    if (!process(record)) return FILTERED;
    // The suffix is read first, since the transform takes fields out of the record.
    return dispatch?.(record) ?? { kind: 'row', suffix: suffixOf?.(record) ?? '', row: transform(record, arrival) };
  };
}
