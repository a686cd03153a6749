import { parseDouble } from '../values/number.ts';

/** As Prometheus's API writes a sample: the shortest text that reads back exactly. */
export function sampleText(value: number): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? 'NaN' : `${value > 0 ? '+' : '-'}Inf`;
  if (value === 0) return Object.is(value, -0) ? '-0' : '0';
  return Math.abs(value) < 1e-6 ? exponentText(value) : String(value);
}

/** The same digits, never with an exponent. */
export function positionalText(value: number): string {
  const parts = /^(-?)(\d)\.?(\d*)e(.*)$/.exec(String(value));
  if (!parts) return sampleText(value);
  const [, sign, first, rest, exponent] = parts;
  const digits = `${first}${rest}`;
  const power = Number(exponent);
  return sign + (power < 0 ? `0.${'0'.repeat(-power - 1)}${digits}` : digits.padEnd(power + 1, '0'));
}

/** As OpenMetrics writes a number in a label such as `quantile`: 1 is `1.0`. */
export function labelNumberText(value: number): string {
  if (!Number.isFinite(value)) return sampleText(value);
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e21)) return exponentText(value);
  return Number.isInteger(value) ? value.toFixed(1) : String(value);
}

/** A number in a label or a parameter, or undefined if the text is none. */
export function parseNumberText(text: string): number | undefined {
  const number = parseDouble(text);
  return Number.isNaN(number) ? undefined : number;
}

function exponentText(value: number): string {
  return value.toExponential().replace(/e([+-])(\d)$/, (_, sign, digit) => `e${sign}0${digit}`);
}
