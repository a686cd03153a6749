import type { TypedValue } from '../sql/binder/literal.ts';
import type { Output, PreparedStatement, ResultBatch, Session } from '../sql/session.ts';
import type { Replies } from './replies.ts';
import type { RowEncoder } from './rows.ts';

const NO_ROWS: ResultBatch = { rowCount: 0, vectors: [] };

/** One run of one statement, whose rows are read a few at a time. It starts when first asked, and must be closed. */
export class Execution {
  readonly #stopper = new AbortController();
  readonly #outputs: AsyncGenerator<Output>;
  #output: Promise<Output> | undefined;
  #batches: AsyncIterator<ResultBatch> | undefined;
  #batch = NO_ROWS;
  #row = 0;
  #isDone = false;

  constructor(prepared: PreparedStatement, parameters: readonly TypedValue[], session: Session, replies: Replies) {
    const warn = (message: string) => replies.warning(message);
    this.#outputs = prepared.run(session, { parameters, warn, signal: this.#stopper.signal });
  }

  get isDone(): boolean {
    return this.#isDone;
  }

  output(): Promise<Output> {
    this.#output ??= this.#outputs.next().then(({ value }) => value as Output);
    return this.#output;
  }

  /** Sends up to `limit` rows, or without `encode` skips them, and gives their number. */
  async advance(limit: number, replies: Replies, encode?: RowEncoder): Promise<number> {
    let count = 0;
    while (count < limit && (this.#row < this.#batch.rowCount || (await this.#nextBatch()))) {
      const { rowCount, vectors } = this.#batch;
      for (; count < limit && this.#row < rowCount && !replies.isFull; count++, this.#row++) {
        encode?.(replies, vectors, this.#row);
      }
      if (replies.isFull) await replies.flush();
      this.#stopper.signal.throwIfAborted();
    }
    return count;
  }

  stop(reason: unknown): void {
    this.#stopper.abort(reason);
  }

  /** Frees the snapshot and the query. */
  async close(): Promise<void> {
    this.#isDone = true;
    this.#batch = NO_ROWS;
    await this.#outputs.return(undefined);
  }

  async #nextBatch(): Promise<boolean> {
    const output = await this.output();
    if (output.kind === 'rows') this.#batches ??= output.batches[Symbol.asyncIterator]();
    const next = this.#isDone ? undefined : await this.#batches?.next();
    if (!next || next.done) {
      await this.close();
      return false;
    }
    this.#batch = next.value;
    this.#row = 0;
    return true;
  }
}
