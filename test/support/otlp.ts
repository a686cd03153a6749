import protobuf from 'protobufjs';

// So that it can write values nested deeper than Millrace takes.
protobuf.util.recursionLimit = 1000;

/** OTLP for protobufjs, which shares no code with Millrace's own decoders. Zeros are sent too. */
const messages = protobuf.parse(`
  syntax = "proto2";
  message Values { repeated Value values = 1; }
  message Pairs { repeated Pair values = 1; }
  message Value {
    optional string stringValue = 1; optional bool boolValue = 2; optional int64 intValue = 3; optional double doubleValue = 4;
    optional Values arrayValue = 5; optional Pairs kvlistValue = 6; optional bytes bytesValue = 7;
  }
  message Pair { optional string key = 1; optional Value value = 2; }
  message Resource { repeated Pair attributes = 1; }
  message Scope { optional string name = 1; optional string version = 2; repeated Pair attributes = 3; }

  message Exemplar { optional double asDouble = 3; }
  message NumberPoint {
    optional fixed64 timeUnixNano = 3; optional double asDouble = 4; repeated Exemplar exemplars = 5; optional sfixed64 asInt = 6;
    repeated Pair attributes = 7; optional uint32 flags = 8;
  }
  message HistogramPoint {
    optional fixed64 timeUnixNano = 3; optional fixed64 count = 4; optional double sum = 5; repeated fixed64 bucketCounts = 6 [packed = true];
    repeated double explicitBounds = 7 [packed = true]; repeated Pair attributes = 9; optional uint32 flags = 10;
  }
  message Buckets { optional sint32 offset = 1; repeated uint64 bucketCounts = 2 [packed = true]; }
  message ExponentialPoint {
    repeated Pair attributes = 1; optional fixed64 timeUnixNano = 3; optional fixed64 count = 4; optional double sum = 5; optional sint32 scale = 6;
    optional fixed64 zeroCount = 7; optional Buckets positive = 8; optional Buckets negative = 9; optional uint32 flags = 10;
  }
  message Quantile { optional double quantile = 1; optional double value = 2; }
  message SummaryPoint {
    optional fixed64 timeUnixNano = 3; optional fixed64 count = 4; optional double sum = 5; repeated Quantile quantileValues = 6; repeated Pair attributes = 7;
  }
  message Numbers { repeated NumberPoint dataPoints = 1; optional int32 aggregationTemporality = 2; optional bool isMonotonic = 3; }
  message Histogram { repeated HistogramPoint dataPoints = 1; optional int32 aggregationTemporality = 2; }
  message Exponential { repeated ExponentialPoint dataPoints = 1; optional int32 aggregationTemporality = 2; }
  message Summary { repeated SummaryPoint dataPoints = 1; }
  message Metric {
    optional string name = 1; optional string description = 2; optional string unit = 3; optional Numbers gauge = 5; optional Numbers sum = 7;
    optional Histogram histogram = 9; optional Exponential exponentialHistogram = 10; optional Summary summary = 11;
  }
  message ScopeMetrics { optional Scope scope = 1; repeated Metric metrics = 2; }
  message ResourceMetrics { optional Resource resource = 1; repeated ScopeMetrics scopeMetrics = 2; }
  message metrics { repeated ResourceMetrics resourceMetrics = 1; }

  message LogRecord {
    optional fixed64 timeUnixNano = 1; optional int32 severityNumber = 2; optional string severityText = 3; optional Value body = 5; repeated Pair attributes = 6;
    optional fixed32 flags = 8; optional bytes traceId = 9; optional bytes spanId = 10; optional fixed64 observedTimeUnixNano = 11; optional string eventName = 12;
  }
  message ScopeLogs { optional Scope scope = 1; repeated LogRecord logRecords = 2; optional string schemaUrl = 3; }
  message ResourceLogs { optional Resource resource = 1; repeated ScopeLogs scopeLogs = 2; optional string schemaUrl = 3; }
  message logs { repeated ResourceLogs resourceLogs = 1; }

  message Event { optional fixed64 timeUnixNano = 1; optional string name = 2; repeated Pair attributes = 3; }
  message Link { optional bytes traceId = 1; optional bytes spanId = 2; repeated Pair attributes = 4; }
  message SpanStatus { optional string message = 2; optional int32 code = 3; }
  message Span {
    optional bytes traceId = 1; optional bytes spanId = 2; optional string traceState = 3; optional bytes parentSpanId = 4; optional string name = 5; optional int32 kind = 6;
    optional fixed64 startTimeUnixNano = 7; optional fixed64 endTimeUnixNano = 8; repeated Pair attributes = 9; repeated Event events = 11; repeated Link links = 13;
    optional SpanStatus status = 15;
  }
  message ScopeSpans { optional Scope scope = 1; repeated Span spans = 2; }
  message ResourceSpans { optional Resource resource = 1; repeated ScopeSpans scopeSpans = 2; }
  message traces { repeated ResourceSpans resourceSpans = 1; }

  message PartialSuccess { optional int64 rejected = 1; optional string errorMessage = 2; }
  message Reply { optional PartialSuccess partialSuccess = 1; }
  message Status { optional int32 code = 1; optional string message = 2; }
`).root;

export type Signal = 'metrics' | 'logs' | 'traces';
export const ENCODINGS = ['protobuf', 'json'] as const;
export type Encoding = (typeof ENCODINGS)[number];

/** A bigint is an integer and a number a double. */
export function anyValue(value: unknown): object {
  if (typeof value === 'string') return { stringValue: value };
  if (typeof value === 'boolean') return { boolValue: value };
  if (typeof value === 'bigint') return { intValue: String(value) };
  if (typeof value === 'number') return { doubleValue: Number.isFinite(value) ? value : String(value) };
  if (value instanceof Uint8Array) return { bytesValue: Buffer.from(value).toString('base64') };
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  return value === null ? {} : { kvlistValue: { values: pairs(value as object) } };
}

export function pairs(object: object = {}): object[] {
  return Object.entries(object).map(([key, value]) => ({ key, value: anyValue(value) }));
}

const FIELDS = { metrics: ['Metrics', 'metrics'], logs: ['Logs', 'logRecords'], traces: ['Spans', 'spans'] } as const;

/** A request, in OTLP's JSON, of one resource and one scope. */
export function exportOf(signal: Signal, items: readonly object[], resource: object = {}, scope: object = {}): object {
  const [plural, list] = FIELDS[signal];
  return {
    [`resource${plural}`]: [
      { resource: { attributes: pairs(resource) }, [`scope${plural}`]: [{ scope, [list]: items }] },
    ],
  };
}

export function toProtobuf(signal: Signal, request: object): Buffer {
  const type = messages.lookupType(signal);
  const withBytes = JSON.parse(JSON.stringify(request), (key, value) =>
    /^(trace|span|parentSpan)Id$/.test(key) ? Buffer.from(value, 'hex') : value,
  );
  return Buffer.from(type.encode(type.fromObject(withBytes)).finish());
}

export function otlpPost(signal: Signal, encoding: Encoding, request: object, headers: object = {}): RequestInit {
  const [type, body] =
    encoding === 'json' ? ['json', JSON.stringify(request)] : ['x-protobuf', toProtobuf(signal, request)];
  return { method: 'POST', body, headers: { 'content-type': `application/${type}`, ...headers } };
}

/** A success, a partial success or a failure, in either encoding. */
export async function otlpReply(response: Response): Promise<{ status: number; rejected: number; message: string }> {
  const type = messages.lookupType(response.ok ? 'Reply' : 'Status');
  const bytes = Buffer.from(await response.arrayBuffer());
  const isJson = response.headers.get('content-type')?.startsWith('application/json');
  const body = isJson ? JSON.parse(String(bytes)) : type.toObject(type.decode(bytes), { longs: String });
  const { errorMessage = body.message ?? '', ...counts } = body.partialSuccess ?? {};
  return { status: response.status, rejected: Number(Object.values(counts)[0] ?? 0), message: errorMessage };
}

export const ACCEPTED = { status: 200, rejected: 0, message: '' };

export const traceId = (n: number) =>
  (Math.imul(n, 0x9e3779b1) >>> 0).toString(16).padStart(8, '0') + n.toString(16).padStart(24, '0');
export const spanId = (n: number) => n.toString(16).padStart(16, '0');

/** The span `n` of the trace `n`, which starts `n` seconds after `EPOCH` and lasts a millisecond. */
export const EPOCH = 1_700_000_000_000_000_000n;
export function spanOf(n: number, attributes: object = {}, more: object = {}): object {
  const start = EPOCH + BigInt(n) * 1_000_000_000n;
  const times = { startTimeUnixNano: String(start), endTimeUnixNano: String(start + 1_000_000n) };
  return {
    traceId: traceId(n),
    spanId: spanId(n),
    name: `span ${n}`,
    ...times,
    attributes: pairs(attributes),
    ...more,
  };
}
