import { MAX_NAME_LENGTH } from '../../catalog/names.ts';
import { failure } from '../../errors/error.ts';
import { isArray, isObject } from '../../values/json.ts';
import { JsonFault, parseJson } from '../../values/json-reader.ts';
import { storableTimes } from '../../values/time-range.ts';
import { checkRecordCount, type LogObject, type LogValue, plainText } from '../logs/record.ts';
import { invalidJson } from '../logs/sources.ts';
import { DEFAULT_TIME_INDEX } from '../schema-on-write.ts';
import { type Codec, message, optional, repeated } from '../wire/message.ts';
import { ProtobufReader } from '../wire/protobuf-reader.ts';
import { bytes, int32, int64, string } from '../wire/scalars.ts';
import { parseLabels } from './labels.ts';

export interface LokiEntry {
  /** Shared by the entries of a stream. */
  readonly labels: ReadonlyMap<string, string>;
  /** In epoch nanoseconds. */
  readonly time: bigint;
  readonly line: string;
  readonly metadata: LogObject;
  readonly stream: number;
  /** Within its stream. */
  readonly position: number;
  /** Why it cannot be stored. */
  readonly problem?: string | undefined;
}

export function placeOf({ stream, position }: Pick<LokiEntry, 'stream' | 'position'>): string {
  return `Stream ${stream + 1}, entry ${position + 1}`;
}

/** Each entry repeats its stream's labels, so the size of a request alone would not bound the work. */
const MAX_LABELS = 64;
/** Of the columns that are not labels. A label of such a name gets the prefix. */
export const TAKEN_NAMES = [DEFAULT_TIME_INDEX, 'line', 'structured_metadata'];
export const LABEL_PREFIX = 'loki_label_';
const TIMES = storableTimes('nanosecond');
const NOT_UTF8 = "its text is not valid UTF-8; tell the shipper the file's encoding";
const NONE: LogObject = new Map();
const NO_LABELS: LokiEntry['labels'] = new Map();

/** A repeated field that counts its items, over a whole request, as it reads them. */
function counted<T>(codec: Codec<T>) {
  let count = 0;
  return repeated({
    ...codec,
    read(reader) {
      checkRecordCount(++count);
      return codec.read(reader);
    },
  });
}

/** For one request. An entry whose text is not UTF-8 is read as undefined. */
function pushMessage() {
  const fields = message({
    timestamp: [1, message({ seconds: [1, int64], nanos: [2, int32] })],
    line: [2, string],
    structuredMetadata: [3, counted(message({ name: [1, string], value: [2, string] }))],
  });
  const entry = {
    ...optional(fields),
    read(reader: ProtobufReader) {
      const { garbledTexts } = reader;
      const read = fields.read(reader);
      return reader.garbledTexts === garbledTexts ? read : undefined;
    },
  };
  return message({ streams: [1, counted(message({ labels: [1, bytes], entries: [2, counted(entry)] }))] });
}

export function decodeProtobufPush(body: Buffer): LokiEntry[] {
  return pushMessage()
    .readFields(new ProtobufReader(body))
    .streams.flatMap((sent, stream) => {
      const labels = parseLabels(sent.labels);
      if (typeof labels === 'string') return sent.entries.map((_, position) => badEntry(stream, position, labels));
      return sent.entries.map((entry, position) => {
        if (!entry) return badEntry(stream, position, NOT_UTF8);
        const { timestamp, line, structuredMetadata: pairs } = entry;
        const time = timestamp.seconds * 1_000_000_000n + BigInt(timestamp.nanos);
        const metadata = pairs.length > 0 ? new Map(pairs.map(({ name, value }) => [name, value])) : NONE;
        const problem = problemWith(time, labels);
        return { labels, time, line, metadata, stream, position, problem };
      });
    });
}

export function decodeJsonPush(body: string): LokiEntry[] {
  const json = parseJson(body);
  if (json instanceof JsonFault) throw invalidJson(body, json);
  const streams = memberOf(json, 'streams');
  if (!isArray(streams)) throw failure('InvalidArguments', 'A push is a JSON object with the array "streams"');
  return streams.flatMap((sent, stream): LokiEntry[] => {
    const [named, values] = [memberOf(sent, 'stream') ?? NONE, memberOf(sent, 'values')];
    if (!isObject(named) || !isArray(values)) {
      const problem = 'a stream has the object "stream" and the array "values"';
      return (isArray(values) ? values : [values]).map((_, position) => badEntry(stream, position, problem));
    }
    const labels = new Map([...named].flatMap(([name, value]) => (value === null ? [] : [[name, plainText(value)]])));
    return values.map((value, position) => {
      const [time, line, metadata] = isArray(value) ? value : [];
      const isTime = typeof time === 'bigint' || (typeof time === 'string' && /^-?\d{1,20}$/.test(time));
      if (!isTime || typeof line !== 'string' || (metadata != null && !isObject(metadata))) {
        const form = '["epoch nanoseconds", "line"], with an optional object of metadata';
        return badEntry(stream, position, `an entry is ${form}`);
      }
      const problem = problemWith(BigInt(time), labels);
      return { labels, time: BigInt(time), line, metadata: metadata ?? NONE, stream, position, problem };
    });
  });
}

function badEntry(stream: number, position: number, problem: string): LokiEntry {
  return { labels: NO_LABELS, time: 0n, line: '', metadata: NONE, stream, position, problem };
}

function memberOf(value: LogValue, name: string): LogValue | undefined {
  return isObject(value) ? value.get(name) : undefined;
}

function problemWith(time: bigint, labels: LokiEntry['labels']): string | undefined {
  if (labels.size > MAX_LABELS)
    return `its stream has more than ${MAX_LABELS} labels; send some as structured metadata`;
  const hidden = TAKEN_NAMES.find((name) => labels.has(name) && labels.has(LABEL_PREFIX + name));
  if (hidden) return `its labels "${hidden}" and "${LABEL_PREFIX}${hidden}" would share a column; rename one`;
  for (const name of labels.keys()) {
    if (name === '' || name.length > MAX_NAME_LENGTH) return `a label's name has 1 to ${MAX_NAME_LENGTH} characters`;
  }
  return time >= TIMES.min && time <= TIMES.max
    ? undefined
    : `the time ${time}, in nanoseconds, is not from 1678 to 2261`;
}
