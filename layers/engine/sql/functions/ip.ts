import ipaddr from 'ipaddr.js';
import { failure } from '../../errors/error.ts';
import { types } from '../../values/data-type.ts';
import { joined, raise, raw, type Sql, sql, value } from '../plan/sql.ts';
import { type FunctionTable, javascript, scalar } from './entry.ts';
import { binary, boolean, int64, optional, text, uint32 } from './parameters.ts';

/** Addresses come from logs, so one that is malformed gives null. A malformed mask or range is an error. */

const OCTET = '(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])';
const IPV4 = `${OCTET}(?:\\.${OCTET}){3}`;
const SHIFTS = [24, 16, 8, 0];
const MAX_IPV4 = 2 ** 32 - 1;
/** Eight groups, the last two of them as an IPv4 address. */
const MAX_IPV6_LENGTH = 45;

const WHOLE_IPV4 = new RegExp(`^${IPV4}$`);
const fits = (string: Sql, pattern: string) => sql`regexp_full_match(${string}, ${value(types.string, pattern)})`;

/** Octets that are left out count as zero. */
function octetsAsNumber(address: Sql): Sql {
  const octets = SHIFTS.map(
    (shift, index) => sql`(coalesce(TRY_CAST(split_part(${address}, '.', ${index + 1}) AS BIGINT), 0) << ${shift})`,
  );
  return sql`(${joined(octets, ' + ')})`;
}

function ipv4Number(address: Sql): Sql {
  return sql`(CASE WHEN ${fits(address, IPV4)} THEN ${octetsAsNumber(address)} END)`;
}

function ipv4Text(number: Sql): Sql {
  const octets = SHIFTS.map((shift) => sql`CAST((${number} >> ${shift}) & 255 AS VARCHAR)`);
  return sql`(${joined(octets, " || '.' || ")})`;
}

function ipv4Cidr(address: Sql, given: Sql | undefined): Sql {
  // Without a mask, the octets up to the last that is not zero are the network.
  const implied = sql`8 * len(regexp_extract_all(regexp_replace(${address}, '(^0|\\.0)+$', ''), '[0-9]+'))`;
  const network = sql`(parsed.number >> (32 - parsed.bits) << (32 - parsed.bits))`;
  const cidr = sql`list_transform([{number: ${octetsAsNumber(address)}, bits: ${given ?? implied}}],
    lambda parsed: ${ipv4Text(network)} || '/' || CAST(parsed.bits AS VARCHAR))[1]`;
  const refusal = raise('The mask of an IPv4 network is a number of bits from 0 to 32');
  const check = given ? sql`WHEN ${given} NOT BETWEEN 0 AND 32 THEN ${refusal}` : raw('');
  return sql`CASE ${check} WHEN ${fits(address, `${OCTET}(?:\\.${OCTET}){0,3}`)} THEN ${cidr} END`;
}

function ipv4InRange(address: Sql, range: Sql): Sql {
  const refusal = raise("An IPv4 range is an address and a mask from 0 to 32, as in '10.0.0.0/8'");
  const hostBits = sql`(32 - TRY_CAST(split_part(${range}, '/', 2) AS BIGINT))`;
  const network = octetsAsNumber(sql`split_part(${range}, '/', 1)`);
  return sql`CASE WHEN NOT ${fits(range, `${IPV4}/(?:3[0-2]|[12]?[0-9])`)} THEN ${refusal}
    ELSE xor(${ipv4Number(address)}, ${network}) >> ${hostBits} = 0 END`;
}

function parseIpv6(address: string): ipaddr.IPv6 | undefined {
  if (address.length > MAX_IPV6_LENGTH || address.includes('%')) return undefined;
  // The library also takes octal and hexadecimal octets, and reads '::1.2.3.4' as '::ffff:1.2.3.4'.
  const tail = address.slice(address.lastIndexOf(':') + 1);
  const groups = WHOLE_IPV4.test(tail) ? Buffer.from(tail.split('.').map(Number)).toString('hex') : undefined;
  const plain = groups ? `${address.slice(0, -tail.length)}${groups.slice(0, 4)}:${groups.slice(4)}` : address;
  return !plain.includes('.') && ipaddr.IPv6.isValid(plain) ? ipaddr.IPv6.parse(plain) : undefined;
}

function ipv6Text(bytes: Iterable<number>): string {
  const address = new ipaddr.IPv6([...bytes]);
  return address.isIPv4MappedAddress() ? `::ffff:${address.toIPv4Address()}` : address.toRFC5952String();
}

/** The documentation and link-local prefixes have their own sizes. Otherwise trailing zero groups are the host. */
function impliedMask({ parts }: ipaddr.IPv6): number {
  if (parts[0] === 0x2001 && parts[1] === 0xdb8) return 32;
  return parts[0] === 0xfe80 ? 16 : 16 * (parts.findLastIndex((part) => part !== 0) + 1);
}

function ipv6Cidr(written: string, given: bigint | undefined): string | null {
  if (given !== undefined && (given < 0n || given > 128n)) {
    throw failure('EngineExecuteQuery', 'The mask of an IPv6 network is a number of bits from 0 to 128');
  }
  const address = parseIpv6(written) ?? (written === '' ? undefined : parseIpv6(`${written}::`));
  if (!address) return null;
  const bits = given === undefined ? impliedMask(address) : Number(given);
  const mask = ipaddr.IPv6.subnetMaskFromPrefixLength(bits).toByteArray();
  return `${ipv6Text(address.toByteArray().map((byte, index) => byte & mask[index]!))}/${bits}`;
}

function ipv6InRange(address: string, range: string): boolean | null {
  const [, start = '', bits] = /^([^/]*)\/(\d{1,3})$/.exec(range) ?? [];
  const network = parseIpv6(start);
  if (!network || Number(bits) > 128) {
    throw failure('EngineExecuteQuery', "An IPv6 range is an address and a mask from 0 to 128, as in '2001:db8::/32'");
  }
  return parseIpv6(address)?.match(network, Number(bits)) ?? null;
}

const ipv4NumberToString = scalar(
  [int64],
  text,
  (number) => sql`CASE WHEN ${number} BETWEEN 0 AND ${MAX_IPV4} THEN ${ipv4Text(number)} END`,
);

export const ipFunctions: FunctionTable = {
  ipv4_string_to_num: scalar([text], uint32, ipv4Number),
  ipv4_num_to_string: ipv4NumberToString,
  inet_ntoa: ipv4NumberToString,
  ipv4_to_cidr: scalar([text, optional(int64)], text, ipv4Cidr),
  ipv4_in_range: scalar([text, text], boolean, ipv4InRange),
  ipv6_string_to_num: javascript([text], binary, (written) => {
    const address = parseIpv6(WHOLE_IPV4.test(written) ? `::ffff:${written}` : written);
    return address ? Uint8Array.from(address.toByteArray()) : null;
  }),
  ipv6_num_to_string: [
    javascript([text], text, (hex) => (/^[0-9a-f]{32}$/i.test(hex) ? ipv6Text(Buffer.from(hex, 'hex')) : null)),
    javascript([binary], text, (bytes) => (bytes.length === 16 ? ipv6Text(bytes) : null)),
  ],
  ipv6_to_cidr: javascript([text, optional(int64)], text, ipv6Cidr),
  ipv6_in_range: javascript([text, text], boolean, ipv6InRange),
};
