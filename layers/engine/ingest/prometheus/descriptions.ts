import type { CatalogDraft } from '../../catalog/draft.ts';
import { metadataOf } from '../../catalog/metric-metadata.ts';
import type { Options, Table } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';

/** What a request says about one metric's table. An empty value says nothing. */
export interface Description {
  /** The request's own unless stated. */
  readonly database?: string | undefined;
  /** It is about the first of these that exists. */
  readonly tables: readonly string[];
  readonly comment: string;
  readonly options: Options;
  /** Later writes depend on it, so it does not wait for its turn. */
  readonly urgent?: boolean | undefined;
}

/** Two releases of one exporter often word a help text differently, and would each rewrite the other's. */
const REWRITE_INTERVAL_MS = 600_000;

/** Keeps descriptions in the catalog, and writes one only when it changes. */
export class Describer {
  /** By table id: when this process last replaced a description. */
  readonly #rewrittenAt = new Map<number, number>();

  /** The descriptions that are news to `state`, with those of tables that it does not have yet. */
  due(state: CatalogState, database: string, descriptions: readonly Description[], now: number): Description[] {
    return descriptions.filter((description) => {
      const table = tableOf(state, state, database, description);
      if (!table) return true;
      if (!differs(table, description)) return false;
      if (description.urgent || !metadataOf(table)) return true;
      if (now - (this.#rewrittenAt.get(table.id) ?? Number.NEGATIVE_INFINITY) < REWRITE_INTERVAL_MS) return false;
      this.#rewrittenAt.set(table.id, now);
      return true;
    });
  }
}

/** Whether any of the descriptions that are due is about a table that exists. */
export function changesCatalog(state: CatalogState, database: string, descriptions: readonly Description[]): boolean {
  return descriptions.some((description) => tableOf(state, state, database, description));
}

export function draftDescription(draft: CatalogDraft, state: CatalogState, database: string, description: Description) {
  const table = tableOf(state, draft, database, description);
  if (!table || !differs(table, description)) return;
  const options = Object.fromEntries(Object.entries(description.options).filter(([, value]) => value !== ''));
  draft.put({ ...table, comment: description.comment || table.comment, options: { ...table.options, ...options } });
}

/** Only a logical table is described: the comment of any other is its owner's. */
function tableOf(
  state: CatalogState,
  relations: Pick<CatalogState, 'findRelation'>,
  defaultDatabase: string,
  description: Description,
): Table | undefined {
  const database = state.findDatabase(description.database ?? defaultDatabase);
  for (const name of description.tables) {
    const relation = database && relations.findRelation(database, name);
    if (relation?.kind === 'table' && relation.physicalTableId !== undefined) return relation;
  }
  return undefined;
}

function differs(table: Table, { comment, options }: Description): boolean {
  if (comment !== '' && comment !== table.comment) return true;
  return Object.entries(options).some(([name, value]) => value !== '' && value !== table.options[name]);
}
