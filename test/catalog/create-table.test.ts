import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { addColumns } from '../../layers/engine/catalog/add-columns.ts';
import type { Allocator } from '../../layers/engine/catalog/catalog.ts';
import { createTable, draftTable, type TableSpec } from '../../layers/engine/catalog/create-table.ts';
import { CatalogDraft } from '../../layers/engine/catalog/draft.ts';
import type { Comparison, PartitionRule, Table } from '../../layers/engine/catalog/objects.ts';
import { type CatalogChange, CatalogState } from '../../layers/engine/catalog/state.ts';
import { types } from '../../layers/engine/values/data-type.ts';

const database = CatalogState.initial.database('public');

function catalogWithLanes(lanes: number) {
  let nextId = 1024;
  const allocator: Allocator = { newId: () => nextId++, now: 5_000, lanes };
  const catalog = {
    state: CatalogState.initial,
    allocator,
    apply(change: CatalogChange) {
      catalog.state = catalog.state.after([{ ...change, nextId }]);
    },
    table: (name: string) => catalog.state.findRelation(database, name) as Table,
    create(name: string, extra: Partial<TableSpec> = {}) {
      catalog.apply(createTable(catalog.state, allocator, specOf(name, extra)));
      return catalog.table(name);
    },
  };
  return catalog;
}

function specOf(name: string, extra: Partial<TableSpec>, tags = ['site']): TableSpec {
  const columns = [
    { name: 'at', type: types.timestamp('second') },
    { name: 'level', type: types.int32 },
    ...tags.map((tag) => ({ name: tag, type: types.string })),
  ];
  return { database, name, columns, primaryKey: tags, timeIndex: 'at', ...extra };
}

const compare = (operator: Comparison, value: number, column = 0): PartitionRule => ({
  kind: 'compare',
  column,
  operator,
  value: String(value),
});

function partitionedOn(columns: string[], rules: PartitionRule[]) {
  return { columns, partitions: rules.map((rule, index) => ({ text: `rule ${index}`, rule })) };
}

describe('lanes', () => {
  it('gives each new table the lane with the fewest tables', () => {
    const catalog = catalogWithLanes(3);
    const tables = ['a', 'b', 'c', 'd'].map((name) => catalog.create(name));
    expect(tables.map(({ lanes }) => lanes)).toEqual([[0], [1], [2], [0]]);
    catalog.apply({ drop: [tables[2]!.id] });
    expect(catalog.create('e').lanes).toEqual([2]);
  });

  it('gives a spread table every lane', () => {
    expect(catalogWithLanes(3).create('a', { options: { spread: 'hash' } }).lanes).toEqual([0, 1, 2]);
  });

  it('spreads by a field only where rows are not merged', () => {
    const partitioning = partitionedOn(['level'], [compare('<', 5), compare('>=', 5)]);
    const catalog = catalogWithLanes(2);
    expect(() => catalog.create('a', { partitioning, options: { spread: 'partitions' } })).toThrow(/field "level"/);
    const options = { spread: 'partitions', append_mode: 'TRUE' };
    expect(catalog.create('a', { partitioning, options })).toMatchObject({
      lanes: [0, 1],
      options: { append_mode: 'true' },
    });
  });
});

describe('partition rules', () => {
  it('accepts exactly the rules that give every row one partition', () => {
    const comparison = fc
      .tuple(fc.constantFrom<Comparison>('=', '<>', '<', '<=', '>', '>='), fc.integer({ min: 0, max: 3 }), fc.nat(1))
      .map(([operator, value, column]) => compare(operator, value, column));
    const rule = fc.oneof(
      comparison,
      fc.record({ kind: fc.constantFrom('and' as const, 'or' as const), rules: fc.tuple(comparison, comparison) }),
    );
    const opposite = { '=': '<>', '<>': '=', '<': '>=', '>=': '<', '>': '<=', '<=': '>' } as const;
    const not = (of: PartitionRule): PartitionRule =>
      of.kind === 'compare'
        ? { ...of, operator: opposite[of.operator] }
        : { kind: of.kind === 'and' ? 'or' : 'and', rules: of.rules.map(not) };
    const holds = (of: PartitionRule, row: number[]): boolean => {
      if (of.kind !== 'compare') return of.rules[of.kind === 'and' ? 'every' : 'some']((part) => holds(part, row));
      const order = Math.sign(row[of.column]! - Number(of.value));
      return of.operator.includes(order === 0 ? '=' : order < 0 ? '<' : '>');
    };
    const values = [-1, 0, 1, 2, 3, 4];
    const columns = [
      { name: 'at', type: types.timestamp('second') },
      ...['x', 'y'].map((name) => ({ name, type: types.int32 })),
    ];
    const ruleSets = fc.oneof(
      fc.array(rule, { minLength: 1, maxLength: 3 }),
      rule.map((one) => [one, not(one)]),
    );
    fc.assert(
      fc.property(ruleSets, (rules) => {
        const exact = values.every((x) => values.every((y) => rules.filter((one) => holds(one, [x, y])).length === 1));
        const create = () =>
          catalogWithLanes(1).create('t', { columns, primaryKey: [], partitioning: partitionedOn(['x', 'y'], rules) });
        if (exact) expect(create().partitioning?.partitions).toHaveLength(rules.length);
        else expect(create).toThrow(/overlap|gap/);
      }),
      { seed: 11, numRuns: 500 },
    );
  });
});

describe('the metric engine', () => {
  it('creates thousands of logical tables in one change, sharing column ids by name', () => {
    const catalog = catalogWithLanes(2);
    const draft = new CatalogDraft(catalog.state);
    draftTable(
      draft,
      catalog.allocator,
      specOf('shared', { engine: 'metric', options: { physical_metric_table: '' } }, []),
    );
    for (let index = 0; index < 3000; index++) {
      const logical = { engine: 'metric', options: { on_physical_table: 'shared' } } as const;
      draftTable(draft, catalog.allocator, specOf(`m${index}`, logical, [`label${index % 3}`]));
    }
    catalog.apply(draft.change()!);
    const physical = catalog.table('shared');
    expect(physical.columns.map(({ name }) => name)).toEqual([
      'at',
      'level',
      '__table_id',
      '__tsid',
      'label0',
      'label1',
      'label2',
    ]);
    expect(catalog.table('m2999')).toMatchObject({
      primaryKey: [7],
      lanes: physical.lanes,
      physicalTableId: physical.id,
    });
  });
});

describe('adding columns', () => {
  it('freezes a default of the current time for the rows already there', () => {
    const catalog = catalogWithLanes(1);
    const seen = {
      name: 'seen',
      type: types.timestamp('microsecond'),
      default: { kind: 'now', text: 'now()' },
    } as const;
    const table = catalog.create('a');
    catalog.apply(addColumns(catalog.state, table, [seen], 7));
    expect(catalog.table('a').schemaVersion).toBe(2);
    expect(catalog.table('a').columns.at(-1)?.initial).toEqual({ before: 2, value: '7000' });
  });

  it('keeps the schema version when older rows read as null', () => {
    const catalog = catalogWithLanes(1);
    const table = catalog.create('a');
    catalog.apply(addColumns(catalog.state, table, [{ name: '__proto__', type: types.string, tag: true }]));
    expect(catalog.table('a')).toMatchObject({ schemaVersion: 1, primaryKey: [3, 4], nextColumnId: 5 });
  });
});
