import { authorize } from '../auth/rights.ts';
import type { Catalog } from '../catalog/catalog.ts';
import { createDatabase, databaseExists } from '../catalog/databases.ts';
import { failure } from '../errors/error.ts';
import type { RequestContext } from './context.ts';
import { withRequestBody } from './request/body.ts';
import { databaseOf, formParameters, queryParameters } from './request/parameters.ts';

/** A name has at most 1,024 characters, so a longer statement need not be matched. */
const MAX_STATEMENT_LENGTH = 4096;
const CREATE_DATABASE = /^CREATE\s+DATABASE\s+(?:(\w+)|"((?:[^"\\]|\\["\\])+)")\s*;?$/i;

/** The one statement of InfluxQL that InfluxDB 1's writers send, each time that they start. */
export async function influxQueryResponse(c: RequestContext, catalog: Catalog): Promise<Response> {
  const form = await withRequestBody(c, async (body) => formParameters(c, body));
  const name = databaseOf(c, nameIn(queryParameters(c).get('q') ?? form.get('q') ?? ''));
  await catalog.update((state, allocator) => {
    if (databaseExists(state, name)) return undefined;
    authorize(c.get('user'), 'schema', `create the database "${name}"`);
    return createDatabase(state, allocator, name, new Map());
  });
  return c.json({ results: [{ statement_id: 0 }] });
}

function nameIn(statement: string): string {
  const [, bare, quoted] = (statement.length <= MAX_STATEMENT_LENGTH && CREATE_DATABASE.exec(statement.trim())) || [];
  const name = bare ?? quoted?.replace(/\\(.)/g, '$1');
  if (name) return name;
  throw failure('Unsupported', 'Of InfluxQL, the parameter "q" takes only CREATE DATABASE name; send SQL to /v1/sql');
}
