import { eitherOf, listOf } from '../options.ts';
import { pattern } from '../pattern.ts';
import { fieldProcessor, stringIn } from './processor.ts';

const patterns = listOf(
  pattern.refine(
    (compiled) => Object.keys(compiled.namedGroups()).length > 0,
    'needs a named group, as in (?<id>\\d+)',
  ),
).optional();

export const regex = fieldProcessor({ pattern: patterns, patterns }, (options, field) => {
  const searches = eitherOf(options.pattern, options.patterns, 'patterns').map((compiled) => ({
    compiled,
    groups: Object.entries(compiled.namedGroups()).map(([name, index]) => ({ name: `${field.target}_${name}`, index })),
  }));
  return (value, record) => {
    for (const { compiled, groups } of searches) {
      const match = compiled.exec(stringIn(field, value));
      if (!match) continue;
      for (const { name, index } of groups) if (typeof match[index] === 'string') record.set(name, match[index]);
    }
  };
});
