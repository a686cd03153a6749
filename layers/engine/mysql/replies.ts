import type { Log } from '../platform/ports.ts';
import type { NamedType } from '../values/data-type.ts';
import type { Connection } from '../wire/connection.ts';
import { reportError } from '../wire/listener.ts';
import { columnTypeOf } from './column-types.ts';
import { codeOf, ProtocolError } from './errors.ts';
import { Packets } from './packets.ts';

export const ServerStatus = {
  inTransaction: 0x1,
  autocommit: 0x2,
  moreResults: 0x8,
  noBackslashEscapes: 0x200,
} as const;

/** What ends each reply. */
export interface Ending {
  readonly status: number;
  readonly warnings: number;
}

const FIXED_FIELDS_BYTES = 12;

export class Replies extends Packets {
  readonly #log: Log;

  constructor(connection: Connection, log: Log) {
    super(connection);
    this.#log = log;
  }

  ok({ status, warnings }: Ending, affectedRows = 0): void {
    this.packet(() => this.byte(0).count(affectedRows).count(0).integer(status, 2).integer(warnings, 2));
  }

  eof({ status, warnings }: Ending): void {
    this.packet(() => this.byte(0xfe).integer(warnings, 2).integer(status, 2));
  }

  /** Gives what the client was told. */
  error(error: unknown): { code: number; message: string } {
    const [[code, sqlState], { message }] =
      error instanceof ProtocolError ? [error.code, error] : [codeOf(error), reportError(error, this.#log)];
    this.packet(() => this.byte(0xff).integer(code, 2).text(`#${sqlState}${message}`));
    return { code, message };
  }

  /** In the answer to `COM_FIELD_LIST` each column names its table, and ends with a default. */
  columns(columns: readonly NamedType[], ending: Ending, listedTable?: string): void {
    for (const { name, type } of columns) {
      const { code, collation, length, flags, decimals } = columnTypeOf(type);
      this.packet(() => {
        for (const text of ['def', '', listedTable ?? '', listedTable ?? '', name, name]) this.sizedText(text);
        this.count(FIXED_FIELDS_BYTES).integer(collation, 2).integer(length, 4).byte(code);
        this.integer(flags, 2).byte(decimals).integer(0, 2);
        if (listedTable !== undefined) this.sizedText('');
      });
    }
    this.eof(ending);
  }
}
