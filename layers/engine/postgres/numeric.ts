import { decimalText } from '../values/decimal.ts';
import { pad } from '../values/time-text.ts';
import type { MessageReader } from './message-reader.ts';
import type { MessageWriter } from './message-writer.ts';

/** The binary format of `numeric`: groups of four decimal digits, and the place of the first from the point. */

const NEGATIVE = 0x4000;
const SPECIAL = new Map([
  [0xc000, 'NaN'],
  [0xd000, 'Infinity'],
  [0xf000, '-Infinity'],
]);

export function writeNumeric(writer: MessageWriter, unscaled: bigint, scale: number): void {
  const [whole, fraction = ''] = decimalText(unscaled < 0n ? -unscaled : unscaled, scale).split('.') as [
    string,
    string?,
  ];
  const wholeGroups = Math.ceil(whole.length / 4);
  const digits = whole.padStart(wholeGroups * 4, '0') + fraction.padEnd(Math.ceil(fraction.length / 4) * 4, '0');
  const all = digits.match(/.{4}/g)!.map(Number);
  const first = all.findIndex(Boolean);
  const groups = first < 0 ? [] : all.slice(first, all.findLastIndex(Boolean) + 1);
  writer.int16(groups.length).int16(first < 0 ? 0 : wholeGroups - 1 - first);
  writer.int16(unscaled < 0n ? NEGATIVE : 0).int16(scale);
  for (const group of groups) writer.int16(group);
}

/** As text. */
export function readNumeric(reader: MessageReader): string {
  const [count, weight, sign, scale] = [reader.int16(), reader.int16(), reader.int16() & 0xffff, reader.int16()];
  const groups = Array.from({ length: count }, () => pad(reader.int16(), 4));
  const span = (from: number, length: number) =>
    Array.from({ length }, (_, at) => groups[from + at] ?? '0000').join('');
  const whole = span(0, weight + 1).replace(/^0+/, '') || '0';
  const fraction = span(weight + 1, Math.ceil(scale / 4)).slice(0, scale);
  return SPECIAL.get(sign) ?? `${sign === NEGATIVE ? '-' : ''}${whole}${fraction && `.${fraction}`}`;
}
