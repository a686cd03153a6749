import { checkName } from '../../catalog/names.ts';
import type { Flow, Options } from '../../catalog/objects.ts';
import { flag, optionEntries, readOption } from '../../catalog/option-values.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { failure } from '../../errors/error.ts';
import { NANOS_PER, types } from '../../values/data-type.ts';
import { intervalNanos } from '../../values/interval.ts';
import { parseTimestamp } from '../../values/time-text.ts';
import type { Interval } from '../../values/value.ts';
import type { Expression } from '../syntax/ast.ts';
import type { OptionList } from '../syntax/statement.ts';
import { flowDefinition } from '../system/flows.ts';
import { evaluate } from './constants.ts';
import { qualify, writableDatabase } from './names.ts';
import { outputOf, textRows } from './results.ts';
import { affected, type StatementContext, type StatementTable } from './statement-table.ts';

/** The last is upstream's switch for a mode that is always on here. */
const FLOW_OPTIONS = ['backfill', 'defer_on_missing_source', 'experimental_enable_incremental_read'];

export const flowStatements = {
  createFlow: {
    access: 'schema',
    async run({ name, orReplace, ifNotExists, query, comment, ...statement }, context) {
      const { session, catalog, flows } = context;
      if (orReplace && ifNotExists)
        throw failure('InvalidArguments', 'Give either OR REPLACE or IF NOT EXISTS, not both');
      checkName('flow', name);
      const sink = qualify(statement.sink, session);
      writableDatabase(await catalog.current(), sink.database);
      await flows.create({
        ...{ name, orReplace, ifNotExists, query, comment },
        database: session.database,
        timezone: session.timezone,
        sink: { database: sink.database, table: sink.name },
        expireAfterMs: await millisecondsOf('EXPIRE AFTER', statement.expireAfter, context),
        evalIntervalMs: await millisecondsOf('EVAL INTERVAL', statement.evalInterval, context),
        options: readOptions(statement.options),
      });
      return affected(0);
    },
  },

  dropFlow: {
    access: 'schema',
    async run({ name, ifExists }, { flows }) {
      await flows.drop(name, ifExists);
      return affected(0);
    },
  },

  commentOnFlow: {
    access: 'schema',
    async run({ name, comment }, { catalog }) {
      await catalog.update((state) => ({ put: [{ ...state.flow(name), comment }] }));
      return affected(0);
    },
  },

  showCreateFlow: {
    access: 'read',
    async run({ name }, { catalog }) {
      return outputOf(
        textRows(['Flow', 'Create Flow'], [[name, flowDefinition((await catalog.current()).flow(name))]]),
      );
    },
  },

  explainFlow: {
    access: 'read',
    run: async ({ name }, { flows }) => outputOf(textRows(['property', 'value'], await flows.explain(name))),
  },
} satisfies Partial<StatementTable>;

export const flowAdminFunctions = {
  flush_flow: {
    usage: ['flow'],
    run: async ([name]: readonly string[], { flows, catalog, signal }: StatementContext) =>
      flows.flush(flowNamed(await catalog.current(), name!).name, signal),
  },
  backfill_flow: {
    usage: ['flow', '[from]', '[to]'],
    async run([name, from, to]: readonly string[], { flows, catalog, signal, zone }: StatementContext) {
      const nanosOf = (text: string | undefined) => {
        if (text === undefined) return undefined;
        const nanos = /^-?\d+$/.test(text) ? BigInt(text) * NANOS_PER.millisecond : parseTimestamp(text, zone);
        if (nanos !== undefined) return nanos;
        throw failure(
          'InvalidArguments',
          `'${text}' is neither a time such as '2025-01-31 12:00:00' nor epoch milliseconds`,
        );
      };
      const [min, end] = [nanosOf(from), nanosOf(to)];
      if (min !== undefined && end !== undefined && min >= end)
        throw failure('InvalidArguments', `The backfill's start, '${from}', is not before its end, '${to}'`);
      await flows.backfill(
        flowNamed(await catalog.current(), name!).name,
        { min, max: end === undefined ? end : end - 1n },
        signal,
      );
    },
  },
};

/** By its exact name, or as SQL would spell it, with or without a qualifier. */
function flowNamed(catalog: CatalogState, text: string): Flow {
  const last = text.split('.').at(-1)!;
  return catalog.findFlow(text) ?? catalog.findFlow(last) ?? catalog.findFlow(last.toLowerCase()) ?? catalog.flow(text);
}

async function millisecondsOf(
  clause: string,
  expression: Expression | undefined,
  context: StatementContext,
): Promise<number | undefined> {
  if (!expression) return undefined;
  const [interval] = (await evaluate([expression], types.interval, context)) as (Interval | null)[];
  const milliseconds = interval ? Number(intervalNanos(interval) / NANOS_PER.millisecond) : 0;
  if (milliseconds >= 1000) return milliseconds;
  throw failure('InvalidArguments', `${clause} takes an interval of at least one second, such as '1 hour'`);
}

function readOptions(given: OptionList): Options {
  const options = optionEntries(given).map(([name, value]) => {
    if (FLOW_OPTIONS.includes(name)) return [name, readOption(name, flag, value)];
    throw failure('InvalidArguments', `A flow has no option '${name}'; it has ${FLOW_OPTIONS.join(', ')}`);
  });
  return Object.fromEntries(options);
}
