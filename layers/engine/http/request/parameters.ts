import { isUtf8 } from 'node:buffer';
import { CATALOG_NAME } from '../../catalog/names.ts';
import { DEFAULT_DATABASE } from '../../catalog/state.ts';
import { failure } from '../../errors/error.ts';
import type { RequestContext } from '../context.ts';
import { mediaTypeOf } from './content-type.ts';

/** Where a name is repeated, its last value. */
export type Parameters = ReadonlyMap<string, string>;

const CATALOG_PREFIX = `${CATALOG_NAME}-`;
const MAX_PARAMETERS = 100_000;
const FORM = 'application/x-www-form-urlencoded';

export function queryParameters(c: RequestContext): Parameters {
  return new Map(queryPairs(c));
}

export function formParameters(c: RequestContext, body: Buffer): Parameters {
  return new Map(formPairs(c, body));
}

/** Every parameter in order, repeated ones too. */
export function queryPairs(c: RequestContext): [name: string, value: string][] {
  const start = c.req.url.indexOf('?');
  return parseUrlEncoded(start < 0 ? '' : c.req.url.slice(start + 1));
}

export function formPairs(c: RequestContext, body: Buffer): [name: string, value: string][] {
  const type = c.req.header('content-type') === undefined ? FORM : mediaTypeOf(c);
  // `fetch` labels any string as plain text.
  if (body.length > 0 && type !== FORM && type !== 'text/plain') {
    throw failure('InvalidArguments', `The body is of type ${type}; send the parameters as ${FORM}`);
  }
  return parseUrlEncoded(body.toString('latin1'));
}

/** The database that a parameter names, or else the `X-Greptime-DB-Name` header. Either may start with `greptime-`, the catalog. */
export function databaseOf(c: RequestContext, parameter: string | undefined): string {
  const written = parameter || textHeader(c, 'x-greptime-db-name') || DEFAULT_DATABASE;
  return written.startsWith(CATALOG_PREFIX) ? written.slice(CATALOG_PREFIX.length) : written;
}

/** A header that holds a name, which may be in UTF-8. Empty if it was not sent. */
export function textHeader(c: RequestContext, name: string): string {
  const header = Buffer.from(c.req.header(name) ?? '', 'latin1');
  return header.toString(isUtf8(header) ? 'utf8' : 'latin1');
}

// URLSearchParams would put U+FFFD in place of what it cannot decode, and so run another statement than was meant.
function parseUrlEncoded(bytes: string): [string, string][] {
  const parameters: [string, string][] = [];
  const pairs = bytes.split('&', MAX_PARAMETERS + 1);
  if (pairs.length > MAX_PARAMETERS) {
    throw failure('RequestTooLarge', `The request is over the limit of ${MAX_PARAMETERS} parameters; send fewer`);
  }
  for (const pair of pairs) {
    const equals = pair.indexOf('=');
    if (equals < 0) continue;
    const name = percentDecode(pair.slice(0, equals)).toString();
    const value = percentDecode(pair.slice(equals + 1));
    if (!isUtf8(value)) {
      throw failure(
        'InvalidArguments',
        `The parameter "${name}" is not UTF-8 once decoded; write a percent sign as %25, as curl's --data-urlencode does`,
      );
    }
    parameters.push([name, value.toString()]);
  }
  return parameters;
}

const [PERCENT, PLUS, SPACE] = [0x25, 0x2b, 0x20];
const HEX_VALUES = Int8Array.from({ length: 256 }, (_, byte) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(byte).toLowerCase()),
);

function percentDecode(text: string): Buffer {
  const bytes = Buffer.from(text, 'latin1');
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at]!;
    // A digit that is not hexadecimal makes the whole value negative.
    const escaped = byte === PERCENT ? (HEX_VALUES[bytes[at + 1] ?? 0]! << 4) | HEX_VALUES[bytes[at + 2] ?? 0]! : -1;
    if (escaped >= 0) at += 2;
    bytes[length++] = escaped >= 0 ? escaped : byte === PLUS ? SPACE : byte;
  }
  return bytes.subarray(0, length);
}
