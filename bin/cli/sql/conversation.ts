import { failure } from '../../../layers/engine/errors/error.ts';
import { encodeRows, type Rows } from '../../../layers/engine/files/write/encode.ts';
import { drawTable } from '../../../layers/engine/http/results/table.ts';
import type { DataType } from '../../../layers/engine/values/data-type.ts';
import type { Spelling } from '../../../layers/engine/values/json-value.ts';
import { timestampText } from '../../../layers/engine/values/time-text.ts';
import { type TimeZone, timeZone } from '../../../layers/engine/values/time-zone.ts';
import { valueText } from '../../../layers/engine/values/value-text.ts';
import { valueAt } from '../../../layers/engine/values/vector.ts';
import { queryRows } from '../client/arrow-rows.ts';
import { Client, type RequestOptions } from '../client/client.ts';
import { ServerError } from '../client/server-error.ts';
import type { SqlSettings } from '../client-flags.ts';
import { print, say } from '../terminal.ts';
import type { ScriptStatement } from './script.ts';

const TRANSACTION_WORDS = ['begin', 'start', 'rollback', 'abort', 'savepoint'];

/** Runs statements and prints their results. Over HTTP a session is one request, so this keeps what USE and SET did. */
export class Conversation {
  database: string;
  readonly #settings: SqlSettings;
  readonly #client: Client;
  #zone: TimeZone;
  /** The SET statements so far, which go ahead of every other. */
  #preamble = '';

  constructor(settings: SqlSettings) {
    this.#settings = settings;
    this.#client = new Client(settings);
    this.#zone = settings.timezone;
    this.database = settings.db;
  }

  async run(statement: ScriptStatement, signal?: AbortSignal): Promise<void> {
    // The server could not tell a later ROLLBACK that there were writes, and it would seem to succeed.
    if (TRANSACTION_WORDS.includes(statement.opening)) {
      throw failure(
        'Unsupported',
        'Each statement commits by itself, so there are no transactions; leave this one out',
      );
    }
    const shift = statement.line - this.#preamble.split('\n').length;
    try {
      await this.#send(statement, { query: { db: this.database }, signal });
    } catch (error) {
      if (!(error instanceof ServerError)) throw error;
      const message = error.message.replace(/(?<=at line )(\d+), column (\d+)/, (_, sentLine, column) => {
        const line = Number(sentLine) + shift;
        return `${line}, column ${Number(column) + (line === statement.line ? statement.column - 1 : 0)}`;
      });
      throw new ServerError(message, error.httpStatus, error.code);
    }
  }

  async #send({ text, opening }: ScriptStatement, options: RequestOptions): Promise<void> {
    if (opening === 'use' || opening === 'set') {
      const script = `${this.#preamble}${text}\n;\n`;
      const [[database, zone] = []] = await this.#client.rows(`${script}SELECT database(), timezone()`, options);
      // One that chooses a database must not undo a later USE.
      if (opening === 'set' && !/search_path/i.test(text)) this.#preamble = script;
      [this.database, this.#zone] = [String(database), timeZone(String(zone))];
      return;
    }
    const rows = await queryRows(this.#client, this.#preamble + text, options);
    const { format, 'raw-text': rawText } = this.#settings;
    if (isCount(rows, opening)) {
      for await (const { vectors } of rows.batches) {
        const message = `Affected rows: ${valueAt(vectors[0]!, 0)}`;
        if (format === 'table') await print([`${message}\n`]);
        else say(message);
      }
    } else if (format === 'table') {
      await print(drawTable({ kind: 'rows', ...rows }, (type) => shown(type, this.#zone)));
    } else {
      await print(encodeRows(rows, { format, rawText }));
    }
  }
}

function isCount({ columns }: Rows, opening: string): boolean {
  const isQuery = ['select', 'with', 'values', 'table', '('].includes(opening);
  return !isQuery && columns.length === 1 && columns[0]!.name === 'affected_rows';
}

function shown(type: DataType, zone: TimeZone): Spelling {
  return (value) => {
    if (value === null) return 'NULL';
    return type.kind === 'timestamp'
      ? timestampText(value as bigint, type.unit, zone, ' ')
      : valueText(type, value, zone);
  };
}
