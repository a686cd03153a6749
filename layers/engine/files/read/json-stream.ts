import { JsonFault, JsonReader } from '../../values/json-reader.ts';
import { lineBreaksIn, MAX_RECORD_LENGTH, unreadable } from './records.ts';

/** A `JsonReader` over text that comes in pieces. */
export class JsonStream {
  readonly #chunks: AsyncGenerator<string>;
  #text = '';
  #reader = new JsonReader('');
  #dropped = 0;
  #line = 1;
  #linesTo = 0;

  constructor(chunks: AsyncGenerator<string>) {
    this.#chunks = chunks;
  }

  get position(): number {
    return this.#dropped + this.#reader.offset;
  }

  get line(): number {
    this.#line += lineBreaksIn(this.#text.slice(this.#linesTo, this.#reader.offset));
    this.#linesTo = this.#reader.offset;
    return this.#line;
  }

  async hasMore(): Promise<boolean> {
    for (;;) {
      const { offset } = this.#reader;
      if (this.#reader.hasMore()) return true;
      // White space is kept whole, so that a CRLF counts once.
      this.#reader.offset = offset;
      if (!(await this.#grow())) return false;
    }
  }

  /** Only from the top. */
  async skipTo(position: number): Promise<void> {
    while (this.#text.length < position && (await this.#grow()));
    this.#reader.offset = position;
  }

  /** Runs `read`, again with more text for as long as its fault may only be the end of a piece. */
  async step<T>(read: (reader: JsonReader, text: string) => T): Promise<T> {
    for (;;) {
      const { offset } = this.#reader;
      try {
        return read(this.#reader, this.#text);
      } catch (error) {
        if (!(error instanceof JsonFault)) throw error;
        this.#reader.offset = offset;
        const line = this.line + lineBreaksIn(this.#text.slice(offset, error.offset));
        const isFarFromEnd = this.#text.length - error.offset > MAX_RECORD_LENGTH / 2;
        if (isFarFromEnd || !(await this.#grow()))
          throw unreadable(`Line ${line}: the JSON is not valid: ${error.reason}`);
      }
    }
  }

  async rest(): Promise<string> {
    while (await this.#grow());
    const rest = this.#text.slice(this.#reader.offset);
    this.#reader.offset = this.#text.length;
    return rest;
  }

  async close(): Promise<void> {
    await this.#chunks.return(undefined);
  }

  /** Drops what has been read, and at least doubles the rest. False if there is no more. */
  async #grow(): Promise<boolean> {
    const { line, position } = this;
    const kept = this.#text.slice(this.#reader.offset);
    if (kept.length > MAX_RECORD_LENGTH) {
      throw unreadable(`Line ${line}: a row is not valid JSON, or is longer than ${MAX_RECORD_LENGTH >> 20} MiB`);
    }
    let text = kept;
    while (text.length <= 2 * kept.length) {
      const { done, value } = await this.#chunks.next();
      if (done) break;
      text += value;
    }
    [this.#text, this.#reader, this.#dropped, this.#linesTo] = [text, new JsonReader(text), position, 0];
    return text.length > kept.length;
  }
}
