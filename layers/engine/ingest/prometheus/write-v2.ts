import { storedMetadata } from '../../catalog/metric-metadata.ts';
import { failure } from '../../errors/error.ts';
import { message } from '../wire/message.ts';
import { ProtobufReader, tagOf, Wire } from '../wire/protobuf-reader.ts';
import { int32, uint32 } from '../wire/scalars.ts';
import { defectiveSeries, type Label, type Series, type Shape } from './series.ts';
import type { Key, SeriesCache } from './series-cache.ts';
import { GARBLED_SERIES, METRIC_TYPES, WriteRequest } from './write-request.ts';

const SERIES_OF_V1 = tagOf(1, Wire.delimited);
const SYMBOL = tagOf(4, Wire.delimited);
const SERIES = tagOf(5, Wire.delimited);

const LABEL_REFERENCES = tagOf(1, Wire.delimited);
const LABEL_REFERENCE = tagOf(1, Wire.varint);
const SAMPLE = tagOf(2, Wire.delimited);
const HISTOGRAM = tagOf(3, Wire.delimited);
const EXEMPLAR = tagOf(4, Wire.delimited);
const METADATA = tagOf(5, Wire.delimited);

const metadata = message({ type: [1, int32], help: [3, uint32], unit: [4, uint32] });

/** One byte can refer to a symbol of any length, so the limit on a body does not bound its labels. */
const MAX_LABEL_BYTES = 256 * 2 ** 20;

const BAD_REFERENCES = defectiveSeries('The labels of a series are not pairs of references into the symbols');

/** Reads `io.prometheus.write.v2.Request`, the message of remote write 2.0. */
export function decodeWriteV2(body: Buffer, cache: SeriesCache): WriteRequest {
  const reader = new ProtobufReader(body);
  const symbols = new Symbols(body, cache);
  const seriesStarts: number[] = [];
  // The symbols may come after the series that refer to them.
  while (reader.more(body.length)) {
    const start = reader.at;
    const tag = reader.varint();
    if (tag === SERIES_OF_V1) {
      throw failure('InvalidArguments', 'The body is a request of remote write 1.0, but its Content-Type names 2.0');
    }
    if (tag === SERIES) seriesStarts.push(reader.at);
    reader.skip(tag);
    if (tag === SYMBOL) symbols.add(start, reader.at);
  }
  const request = new WriteRequest();
  const described = new Set<Shape>();
  for (const start of seriesStarts) {
    reader.at = start;
    readSeries(reader, request, symbols, described);
  }
  return request;
}

function readSeries(reader: ProtobufReader, request: WriteRequest, symbols: Symbols, described: Set<Shape>): void {
  const references: number[] = [];
  let metadataStart = -1;
  for (const end = reader.delimited(); reader.more(end); ) {
    const tag = reader.varint();
    if (tag === LABEL_REFERENCES) {
      for (const stop = reader.delimited(); reader.more(stop); ) references.push(reader.varint());
    } else if (tag === LABEL_REFERENCE) references.push(reader.varint());
    else if (tag === SAMPLE) request.readSample(reader);
    else {
      if (tag === EXEMPLAR) request.exemplars++;
      if (tag === HISTOGRAM) request.histograms++;
      if (tag === METADATA) metadataStart = reader.at;
      reader.skip(tag);
    }
  }
  const series = symbols.seriesOf(references);
  request.endSeries(series);
  const { shape } = series;
  if (metadataStart < 0 || described.has(shape)) return;
  reader.at = metadataStart;
  const { type, help, unit } = metadata.read(reader);
  if (type === 0 && help === 0 && unit === 0) return;
  described.add(shape);
  request.descriptions.push({
    database: shape.database,
    tables: [shape.metric],
    ...storedMetadata({ type: METRIC_TYPES[type] ?? 'unknown', help: symbols.text(help), unit: symbols.text(unit) }),
  });
}

/** A request's table of texts. It decodes only those of series that the cache does not have. */
class Symbols {
  readonly #cache: SeriesCache;
  readonly #reader: ProtobufReader;
  /** Where each symbol's field starts and ends, with its tag and its length. */
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];
  #key = new DataView(new ArrayBuffer(1024));
  #labelBytes = 0;

  constructor(body: Buffer, cache: SeriesCache) {
    this.#reader = new ProtobufReader(body);
    this.#cache = cache;
  }

  add(start: number, end: number): void {
    this.#starts.push(start);
    this.#ends.push(end);
  }

  text(reference: number): string {
    if (reference >= this.#starts.length) return '';
    this.#reader.at = this.#starts[reference]!;
    this.#reader.varint();
    return this.#reader.text();
  }

  seriesOf(references: readonly number[]): Series {
    const known = this.#starts.length;
    if (references.length % 2 === 1 || references.some((reference) => reference >= known)) return BAD_REFERENCES;
    const key = this.#keyOf(references);
    const cached = this.#cache.find(key);
    if (cached) return cached;
    this.#reader.garbledTexts = 0;
    const text = (index: number) => this.text(references[index]!);
    const labels = Array.from({ length: references.length / 2 }, (_, n): Label => [text(2 * n), text(2 * n + 1)]);
    return this.#reader.garbledTexts > 0 ? GARBLED_SERIES : this.#cache.add(key, labels);
  }

  /** The symbols' fields end to end. Their lengths part them, and their tag sets the key apart from version 1's. */
  #keyOf(references: readonly number[]): Key {
    const length = references.reduce((sum, reference) => sum + this.#ends[reference]! - this.#starts[reference]!, 0);
    this.#labelBytes += length;
    if (this.#labelBytes > MAX_LABEL_BYTES) {
      throw failure(
        'RequestTooLarge',
        `The labels come to over ${MAX_LABEL_BYTES / 2 ** 20} MiB; send smaller requests`,
      );
    }
    if (length > this.#key.byteLength) this.#key = new DataView(new ArrayBuffer(length));
    const [source, view] = [this.#reader.view, this.#key];
    let out = 0;
    for (const reference of references) {
      const end = this.#ends[reference]!;
      let at = this.#starts[reference]!;
      for (; at + 4 <= end; at += 4, out += 4) view.setInt32(out, source.getInt32(at, true), true);
      for (; at < end; at++, out++) view.setUint8(out, source.getUint8(at));
    }
    return { view, start: 0, end: length };
  }
}
