import { isUtf8 } from 'node:buffer';
import { storedMetadata } from '../../catalog/metric-metadata.ts';
import { failure } from '../../errors/error.ts';
import { message } from '../wire/message.ts';
import { ProtobufReader, tagOf, Wire } from '../wire/protobuf-reader.ts';
import { int32, uint32 } from '../wire/scalars.ts';
import { defectiveSeries, type Label, type Series, type Shape } from './series.ts';
import type { SeriesCache } from './series-cache.ts';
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

/** UTF-8 never has this byte, so it can part the symbols in a key, and sets these keys apart from version 1's. */
const SEPARATOR = '\xff';

const BAD_REFERENCES = defectiveSeries('The labels of a series are not pairs of references into the symbols');

/** Reads `io.prometheus.write.v2.Request`, the message of remote write 2.0. */
export function decodeWriteV2(body: Buffer, cache: SeriesCache): WriteRequest {
  const reader = new ProtobufReader(body);
  const symbols = new Symbols(cache);
  const seriesStarts: number[] = [];
  // The symbols may come after the series that refer to them.
  while (reader.more(body.length)) {
    const tag = reader.varint();
    if (tag === SERIES_OF_V1) {
      throw failure('InvalidArguments', 'The body is a request of remote write 1.0, but its Content-Type names 2.0');
    }
    if (tag === SERIES) seriesStarts.push(reader.at);
    if (tag === SYMBOL) symbols.add(reader.encoded('latin1'));
    else reader.skip(tag);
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

/** A request's table of texts. */
class Symbols {
  readonly #cache: SeriesCache;
  /** One character a byte. Null where the bytes are not UTF-8. */
  readonly #raw: (string | null)[] = [];
  readonly #texts: string[] = [];
  #labelBytes = 0;

  constructor(cache: SeriesCache) {
    this.#cache = cache;
  }

  add(raw: string): void {
    const bytes = /[\x80-\xff]/.test(raw) ? Buffer.from(raw, 'latin1') : undefined;
    this.#raw.push(!bytes || isUtf8(bytes) ? raw : null);
    this.#texts.push(bytes?.toString() ?? raw);
  }

  text(reference: number): string {
    return this.#texts[reference] ?? '';
  }

  seriesOf(references: readonly number[]): Series {
    if (references.length % 2 === 1) return BAD_REFERENCES;
    const parts = [''];
    for (const reference of references) {
      const raw = this.#raw[reference];
      if (raw === undefined) return BAD_REFERENCES;
      if (raw === null) return GARBLED_SERIES;
      this.#labelBytes += raw.length;
      parts.push(raw);
    }
    if (this.#labelBytes > MAX_LABEL_BYTES) {
      throw failure(
        'RequestTooLarge',
        `The labels come to over ${MAX_LABEL_BYTES / 2 ** 20} MiB; send smaller requests`,
      );
    }
    const key = parts.join(SEPARATOR);
    return this.#cache.find(key) ?? this.#cache.add(key, this.#labelsOf(references));
  }

  #labelsOf(references: readonly number[]): Label[] {
    const text = (index: number) => this.text(references[index]!);
    return Array.from({ length: references.length / 2 }, (_, pair) => [text(2 * pair), text(2 * pair + 1)]);
  }
}
