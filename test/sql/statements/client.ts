import { afterAll, beforeAll, beforeEach } from 'vitest';
import { statusOf } from '../../../layers/engine/errors/error.ts';
import type { RunOptions, Session } from '../../../layers/engine/sql/session.ts';
import type { Value } from '../../../layers/engine/values/value.ts';
import { valueAt } from '../../../layers/engine/values/vector.ts';
import { startEngine } from '../../support/engine.ts';

interface Answer {
  headings: string[];
  rows: Value[][];
  affected?: number;
}

/** One engine for the file, and for each test a session in a database of its own. */
export function sqlClient() {
  let started: Awaited<ReturnType<typeof startEngine>>;
  let databases = 0;

  const client = {
    session: { database: 'public', timezone: 'UTC' } as Session,
    engine: () => started.engine,

    /** The last statement's answer. */
    async run(text: string, options?: RunOptions): Promise<Answer> {
      let answer: Answer = { headings: [], rows: [] };
      for await (const output of started.engine.sql.run(text, client.session, options)) {
        answer = { headings: [], rows: [] };
        if (output.kind === 'affected') {
          answer.affected = output.rows;
          continue;
        }
        answer.headings = output.columns.map(({ name }) => name);
        for await (const { rowCount, vectors } of output.batches) {
          for (let row = 0; row < rowCount; row++) answer.rows.push(vectors.map((vector) => valueAt(vector, row)));
        }
      }
      return answer;
    },

    rows: async (text: string) => (await client.run(text)).rows,
    column: async (text: string, place = 0) => (await client.rows(text)).map((row) => row[place]),
    definition: async (table: string) => (await client.column(`SHOW CREATE TABLE ${table}`, 1))[0] as string,

    /** `Status: reason` */
    refusal: (text: string) =>
      client.run(text).then(
        () => 'it succeeded',
        (error: Error) => `${statusOf(error)}: ${error.message}`,
      ),
  };

  beforeAll(async () => {
    started = await startEngine();
  });
  beforeEach(async () => {
    client.session = { database: 'public', timezone: 'UTC' };
    await client.run(`CREATE DATABASE db${++databases}; USE db${databases}`);
  });
  afterAll(() => started.close());
  return client;
}
