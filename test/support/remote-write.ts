import { snappyUncompress } from 'hyparquet/src/snappy.js';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import protobuf from 'protobufjs';

/** Prometheus's remote protocols for protobufjs, which shares no code with Millrace's own decoders. */
const remoteMessages = protobuf.parse(`
  syntax = "proto3";
  message Label { string name = 1; string value = 2; }
  // A double has the wire type of a fixed64, which lets a test choose the bits of a NaN.
  message Sample { fixed64 bits = 1; int64 time = 2; }
  message Opaque { int64 time = 15; }
  message SeriesV1 { repeated Label labels = 1; repeated Sample samples = 2; repeated Opaque exemplars = 3; repeated Opaque histograms = 4; }
  message MetadataV1 { int32 type = 1; string family = 2; string help = 4; string unit = 5; }
  message WriteV1 { repeated SeriesV1 series = 1; repeated MetadataV1 metadata = 3; }
  message MetadataV2 { int32 type = 1; uint32 help = 3; uint32 unit = 4; }
  message SeriesV2 { repeated uint32 labels = 1; repeated Sample samples = 2; repeated Opaque histograms = 3; repeated Opaque exemplars = 4; MetadataV2 metadata = 5; }
  message WriteV2 { repeated string symbols = 4; repeated SeriesV2 series = 5; }
  message Matcher { int32 type = 1; string name = 2; string value = 3; }
  message Query { int64 start = 1; int64 end = 2; repeated Matcher matchers = 3; }
  message ReadRequest { repeated Query queries = 1; repeated int32 accepted = 2; }
  message QueryResult { repeated SeriesV1 series = 1; }
  message ReadResponse { repeated QueryResult results = 1; }
`).root;

export const STALE = 0x7ff0000000000002n;
export const MetricType = { counter: 1, gauge: 2, histogram: 3, summary: 5 };

export interface SentSeries {
  readonly labels: Readonly<Record<string, string>> | readonly (readonly [string, string])[];
  /** Times with values. A bigint gives the value's bits. */
  readonly samples?: readonly (readonly [number, number | bigint])[];
  readonly histograms?: number;
  readonly exemplars?: number;
  readonly metadata?: { readonly type: number; readonly help?: string; readonly unit?: string };
}

export function bitsOf(value: number | bigint): bigint {
  return typeof value === 'bigint' ? value : new BigUint64Array(Float64Array.of(value).buffer)[0]!;
}

export function encodeRemote(name: string, message: object): Uint8Array {
  return remoteMessages.lookupType(name).encode(message).finish();
}

const pairsOf = ({ labels }: SentSeries): (readonly [string, string])[] =>
  Array.isArray(labels) ? labels : Object.entries(labels).sort(([a], [b]) => (a < b ? -1 : 1));

function contentsOf({ samples = [], histograms = 0, exemplars = 0 }: SentSeries) {
  const halves = (bits: bigint) => ({ low: Number(bits & 0xffffffffn), high: Number(bits >> 32n) });
  return {
    samples: samples.map(([time, value]) => ({ time, bits: halves(bitsOf(value)) })),
    histograms: Array(histograms).fill({ time: 1 }),
    exemplars: Array(exemplars).fill({ time: 1 }),
  };
}

export function writeV1(series: readonly SentSeries[], metadata: readonly object[] = []): Uint8Array {
  const encoded = series.map((one) => ({
    labels: pairsOf(one).map(([name, value]) => ({ name, value })),
    ...contentsOf(one),
  }));
  return encodeRemote('WriteV1', { series: encoded, metadata });
}

export function writeV2(series: readonly SentSeries[]): Uint8Array {
  const symbols = new Map([['', 0]]);
  const refer = (text = '') => symbols.get(text) ?? symbols.set(text, symbols.size).size - 1;
  const encoded = series.map((one) => ({
    labels: pairsOf(one)
      .flat()
      .map((text) => refer(text)),
    ...contentsOf(one),
    metadata: one.metadata && {
      type: one.metadata.type,
      help: refer(one.metadata.help),
      unit: refer(one.metadata.unit),
    },
  }));
  return encodeRemote('WriteV2', { symbols: [...symbols.keys()], series: encoded });
}

export const V1_HEADERS = { 'content-type': 'application/x-protobuf', 'content-encoding': 'snappy' };
export const V2_HEADERS = {
  ...V1_HEADERS,
  'content-type': 'application/x-protobuf;proto=io.prometheus.write.v2.Request',
};

/** What `fetch` needs to post a message compressed with snappy. */
export function snappyPost(message: Uint8Array, headers: Readonly<Record<string, string>> = V1_HEADERS): RequestInit {
  return { method: 'POST', body: snappyCompress(message), headers };
}

/** Each query's series from a reply to remote read, with each sample as its time and its bits. */
export async function readResults(response: Response) {
  if (!response.ok) throw new Error(await response.text());
  const block = new Uint8Array(await response.arrayBuffer());
  const message = new Uint8Array(protobuf.Reader.create(block).uint32());
  snappyUncompress(block, message);
  const type = remoteMessages.lookupType('ReadResponse');
  return type.toObject(type.decode(message), { longs: String, defaults: true }).results.map(({ series }) =>
    series.map(({ labels, samples }) => ({
      labels: labels.map(({ name, value }) => `${name}=${value}`).join(),
      samples: samples.map(({ time, bits }) => [Number(time), BigInt(bits)]),
    })),
  );
}

/** Up to 8 KB as one raw block, in a frame that does not state its size. */
export function zstdFrame(bytes: Uint8Array): Buffer {
  return Buffer.concat([
    Buffer.from('28b52ffd0058', 'hex'),
    Buffer.of((bytes.length << 3) | 1, bytes.length >> 5, 0),
    bytes,
  ]);
}
