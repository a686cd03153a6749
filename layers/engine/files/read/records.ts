import { failure } from '../../errors/error.ts';
import type { DataType } from '../../values/data-type.ts';
import type { Json } from '../../values/json.ts';
import type { TimeZone } from '../../values/time-zone.ts';
import type { FileFormat } from '../formats.ts';

export type DateOrder = 'dmy' | 'mdy' | 'ymd';
export type DecimalMark = 'point' | 'comma';

/** What a user can say about a file. Each setting that is absent is found out, or asked for. */
export interface ReadOptions {
  readonly format?: FileFormat | undefined;
  readonly encoding?: string | undefined;
  readonly delimiter?: string | undefined;
  readonly skipLines?: number | undefined;
  /** The names, where CSV has no header. */
  readonly columns?: readonly string[] | undefined;
  readonly decimal?: DecimalMark | undefined;
  readonly dateOrder?: DateOrder | undefined;
  /** `s`, `ms`, `us`, `ns`, `excel`, or a pattern in strftime's notation. */
  readonly timeFormat?: string | undefined;
  /** `date,time` joins these two columns. */
  readonly timeColumn?: string | undefined;
  readonly null?: string | undefined;
  /** Keeps the apostrophe before a formula in CSV. */
  readonly rawText?: boolean | undefined;
  /** For times that name none. */
  readonly zone: TimeZone;
  /** How this user writes a setting such as `date-order`, for a message that asks for it. */
  setting(name: string, value: string): string;
  /** Is told of each thing that was assumed or left out. */
  note(message: string): void;
  /** Is told how much of the file a pass has read, from 0 to 1. It may throw to stop the pass. */
  progress(share: number): void;
}

/** A number of JSON's with more digits than a float holds, which a timestamp or a decimal may need. */
export class LongNumber {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type Cell = Json | Uint8Array | LongNumber;

export interface FileRecord {
  /** Its line, or in Parquet its row, from 1. */
  readonly place: number;
  /** By column. Those that are missing at the end are null. */
  readonly cells: readonly (Cell | undefined)[];
}

/** A file's cells, before they are given types. */
export interface Records {
  readonly kind: 'csv' | 'json' | 'parquet';
  /** Complete once all records have been read. */
  readonly names: readonly string[];
  /** Where the file states them. */
  readonly types?: readonly DataType[] | undefined;
  readonly delimiter?: string;
  /** Starts from the top each time. */
  read(): AsyncIterable<readonly FileRecord[]>;
}

/** No line or record is longer, which bounds the memory for one that never ends. */
export const MAX_RECORD_LENGTH = 16 * 2 ** 20;

export function unreadable(reason: string, cause?: unknown): Error {
  return failure('InvalidArguments', reason, cause);
}

export function lineBreaksIn(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}

/** The one of `candidates` that has this name, or else the only one that has it in another case. */
export function findNamed<T extends { readonly name: string }>(candidates: readonly T[], name: string): T | undefined {
  const alike = candidates.filter((each) => each.name.toLowerCase() === name.toLowerCase());
  return alike.length === 1 ? alike[0] : alike.find((each) => each.name === name);
}
