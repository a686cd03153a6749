import { failure } from '../../errors/error.ts';
import type { LogObject } from '../../ingest/logs/record.ts';
import { parseDuration } from '../../values/duration.ts';
import { parseJson } from '../../values/json-reader.ts';
import type { RequestContext } from '../context.ts';
import { type Parameters, queryPairs, queryParameters } from '../request/parameters.ts';
import type { Search } from './queries.ts';
import type { Period } from './span-table.ts';

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 5000;
const MAX_DURATION = 2n ** 64n - 1n;

function invalid(name: string, expected: string, text: string): Error {
  return failure('InvalidArguments', `The parameter "${name}" takes ${expected}, not "${text}"`);
}

export function required(query: Parameters, name: string): string {
  const value = query.get(name);
  if (!value) throw failure('InvalidArguments', `The parameter "${name}" is required`);
  return value;
}

export function repeated(c: RequestContext, name: string): string[] {
  return queryPairs(c).flatMap(([key, value]) => (key === name && value ? value : []));
}

export function wholeNumber(query: Parameters, name: string): bigint | undefined {
  const text = query.get(name);
  if (text && !/^\d{1,20}$/.test(text)) throw invalid(name, 'a whole number', text);
  return text ? BigInt(text) : undefined;
}

export function periodOf(query: Parameters): Period {
  return { start: wholeNumber(query, 'start'), end: wholeNumber(query, 'end') };
}

/** Jaeger leaves out leading zeros, and older tracers have ids of 8 bytes. */
export function traceIdOf(text: string): string {
  if (/^[\da-f]{1,32}$/i.test(text)) return text.toLowerCase().padStart(32, '0');
  throw failure('InvalidArguments', `A trace id has up to 32 hexadecimal digits, which "${text}" does not`);
}

function duration(query: Parameters, name: string): bigint | undefined {
  const text = query.get(name);
  if (!text) return undefined;
  const nanoseconds = parseDuration(text);
  if (nanoseconds === undefined || nanoseconds > MAX_DURATION)
    throw invalid(name, 'a duration such as 1.5s or 100ms', text);
  return nanoseconds;
}

function tagsOf(c: RequestContext): (readonly [string, string])[] {
  const pairs = repeated(c, 'tag').map((text) => {
    const colon = text.indexOf(':');
    if (colon < 0) throw invalid('tag', 'key:value', text);
    return [text.slice(0, colon), text.slice(colon + 1)] as const;
  });
  const objects = repeated(c, 'tags').flatMap((text) => {
    const json = parseJson(text);
    const entries = json instanceof Map ? [...(json as LogObject)] : undefined;
    if (!entries || entries.some(([, value]) => typeof value === 'object')) {
      throw invalid('tags', 'a JSON object such as {"error":"true"}', text);
    }
    return entries.map(([key, value]) => [key, String(value)] as const);
  });
  return [...pairs, ...objects];
}

/** `now` is in epoch milliseconds. */
export function searchOf(c: RequestContext, now: number): Search {
  const query = queryParameters(c);
  const { start, end } = periodOf(query);
  // Jaeger's own page sends `lookback=custom` beside a start.
  const lookback = start === undefined ? duration(query, 'lookback') : undefined;
  const limit = Number(wholeNumber(query, 'limit')) || DEFAULT_LIMIT;
  if (limit > MAX_LIMIT) throw invalid('limit', `a number up to ${MAX_LIMIT}`, String(limit));
  return {
    service: required(query, 'service'),
    operation: query.get('operation'),
    tags: tagsOf(c),
    minDuration: duration(query, 'minDuration'),
    maxDuration: duration(query, 'maxDuration'),
    start: lookback === undefined ? start : (end ?? BigInt(now) * 1000n) - lookback / 1000n,
    end,
    limit,
  };
}
