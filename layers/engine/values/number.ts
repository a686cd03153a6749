import type { DataType, IntegerKind } from './data-type.ts';

/** An exact decimal number: `unscaled / 10^scale`. The scale may be negative. */
export interface Exact {
  readonly unscaled: bigint;
  readonly scale: number;
}

const DECIMAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;
const MAX_DIGITS = 1000;

export function parseExact(text: string): Exact | undefined {
  const [, sign, whole = '', fraction = '', exponent = '0'] = DECIMAL.exec(text) ?? [];
  const digits = whole + fraction;
  if (digits === '' || digits.length > MAX_DIGITS) return undefined;
  return { unscaled: BigInt(sign + digits), scale: fraction.length - Number(exponent) };
}

/** Rounds half away from zero. */
export function rescale({ unscaled, scale }: Exact, to: number): bigint {
  if (to >= scale) return unscaled * 10n ** BigInt(to - scale);
  const divisor = 10n ** BigInt(scale - to);
  return (unscaled + (unscaled < 0n ? -divisor : divisor) / 2n) / divisor;
}

/** Also takes `NaN`, `inf` and `infinity`, in any case. */
export function parseDouble(text: string): number | undefined {
  const [, sign, word] = /^([+-]?)(inf|infinity|nan)$/i.exec(text) ?? [];
  if (word) return word.toLowerCase() === 'nan' ? Number.NaN : Number(`${sign}Infinity`);
  return /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(text) ? Number(text) : undefined;
}

export function bitsOf({ kind }: { kind: IntegerKind }): number {
  return Number(kind.slice(kind.indexOf('t') + 1));
}

export function isUnsigned(type: DataType): boolean {
  return type.kind.startsWith('uint');
}

/** `integer` as a value of `type`, or undefined if it is out of range. */
export function integerValue(type: { kind: IntegerKind }, integer: bigint): number | bigint | undefined {
  const bits = bitsOf(type);
  if ((isUnsigned(type) ? BigInt.asUintN(bits, integer) : BigInt.asIntN(bits, integer)) !== integer) return undefined;
  return bits === 64 ? integer : Number(integer);
}

/** `unscaled`, or undefined if it has more digits than `precision`. */
export function decimalValue(precision: number, unscaled: bigint): bigint | undefined {
  return (unscaled < 0n ? -unscaled : unscaled) < 10n ** BigInt(precision) ? unscaled : undefined;
}
