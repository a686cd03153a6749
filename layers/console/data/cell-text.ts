import { exactJsonText } from './exact-json.ts';
import type { Cell } from './result.ts';
import { momentText, nanosOf } from './time.ts';

/** A value in full, as people read it. */
export function cellText(value: Cell, type: string): string {
  if (value === null) return 'NULL';
  if (type === 'Json') return exactJsonText(value);
  if (type === 'Date') return momentText(nanosOf(value, type)).replace(' 00:00:00', '');
  if (type.startsWith('Timestamp')) return momentText(nanosOf(value, type));
  if (type.startsWith('Time')) return momentText(nanosOf(value, type)).replace('1970-01-01 ', '');
  if (type.startsWith('Duration')) return `${value} ${type.slice('Duration'.length).toLowerCase()}s`;
  if (type.startsWith('Interval')) return intervalText(BigInt(value as number | bigint));
  if (type === 'Binary') return `0x${(value as number[]).map((byte) => byte.toString(16).padStart(2, '0')).join('')}`;
  return typeof value === 'object' ? exactJsonText(value) : String(value);
}

/** The API packs months, days and nanoseconds into one integer. */
function intervalText(packed: bigint): string {
  const nanos = BigInt.asIntN(64, packed);
  const digits = String(nanos < 0n ? -nanos : nanos).padStart(10, '0');
  const seconds = `${nanos < 0n ? '-' : ''}${digits.slice(0, -9)}.${digits.slice(-9)}`.replace(/\.?0*$/, '');
  const parts = [`${packed >> 96n} months`, `${BigInt.asIntN(32, packed >> 64n)} days`, `${seconds} seconds`];
  return parts.filter((part) => !part.startsWith('0 ')).join(' ') || '0 seconds';
}

/** Line breaks, and the characters that are invisible or turn their neighbours round. */
const UNSEEN = /\r?\n|[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

/** The start of `text` on one line, with a sign for each character that would not show there. */
export function lineText(text: string, longest: number): string {
  return text.slice(0, longest).replace(UNSEEN, (found) => (found.endsWith('\n') ? '↵' : found === '\t' ? '→' : '�'));
}
