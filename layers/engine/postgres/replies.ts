import type { Log } from '../platform/ports.ts';
import { postgresTypeOf, typeModifierOf } from '../sql/system/postgres/types.ts';
import type { NamedType } from '../values/data-type.ts';
import type { Connection } from '../wire/connection.ts';
import { reportError } from '../wire/listener.ts';
import { ProtocolError, sqlStateOf } from './errors.ts';
import { MessageWriter } from './message-writer.ts';

const SEND_AT_BYTES = 60 * 1024;
const MAX_COLUMNS = 2 ** 15 - 1;

/** 0 for text and 1 for binary: none for all text, one for all items, or one for each. */
export type Formats = readonly number[];

export function isBinary(formats: Formats, index: number): boolean {
  return formats[formats.length === 1 ? 0 : index] === 1;
}

/** The server's side of a connection. Nothing leaves until `flush`. */
export class Replies extends MessageWriter {
  readonly #connection: Connection;
  readonly #log: Log;

  constructor(connection: Connection, log: Log) {
    super();
    this.#connection = connection;
    this.#log = log;
  }

  get isFull(): boolean {
    return this.length >= SEND_AT_BYTES;
  }

  /** Resolves when the client is ready for more. */
  async flush(): Promise<void> {
    if (this.length > 0) await this.#connection.write(this.take());
  }

  authentication(step: number, data = ''): void {
    this.message('R', () => this.int32(step).text(data));
  }

  complete(tag: string): void {
    this.message('C', () => this.string(tag));
  }

  rowDescription(columns: readonly NamedType[], formats: Formats): void {
    if (columns.length > MAX_COLUMNS) throw new ProtocolError('54011', `A result has at most ${MAX_COLUMNS} columns`);
    this.message('T', () => {
      this.int16(columns.length);
      for (const [index, { name, type }] of columns.entries()) {
        const { oid, size } = postgresTypeOf(type);
        this.string(name).int32(0).int16(0).int32(oid).int16(size).int32(typeModifierOf(type));
        this.int16(Number(isBinary(formats, index)));
      }
    });
  }

  warning(message: string): void {
    this.#report('N', { S: 'WARNING', V: 'WARNING', C: '01000', M: message });
  }

  /** After a fatal error the connection closes. */
  error(error: unknown, severity: 'ERROR' | 'FATAL' = 'ERROR'): void {
    const fields =
      error instanceof ProtocolError
        ? { C: error.sqlState, M: error.message, R: error.routine }
        : { C: sqlStateOf(error), M: reportError(error, this.#log).message };
    this.#report('E', { S: severity, V: severity, ...fields });
  }

  #report(type: string, fields: Readonly<Record<string, string | undefined>>): void {
    this.message(type, () => {
      for (const [code, value] of Object.entries(fields)) if (value !== undefined) this.text(code).string(value);
      this.byte(0);
    });
  }
}
