import { type DataType, NANOS_PER } from './data-type.ts';
import { decimalText } from './decimal.ts';
import { float32Decimal } from './float32.ts';
import { intervalText } from './interval.ts';
import { dateText, timeOfDayText, timestampText } from './time-text.ts';
import type { TimeZone } from './time-zone.ts';
import type { Interval, Value } from './value.ts';

/** A value as upstream prints it. Null is empty, and bytes are in hex. */
export function valueText(type: DataType, value: Value, zone: TimeZone): string {
  if (value === null) return '';
  switch (type.kind) {
    case 'float32':
      return floatText(float32Decimal(value as number));
    case 'float64':
      return floatText(value as number);
    case 'decimal':
      return decimalText(value as bigint, type.scale);
    case 'binary':
      return Buffer.from(value as Uint8Array).toString('hex');
    case 'date':
      return dateText(value as number);
    case 'timestamp':
      return timestampText(value as bigint, type.unit, zone);
    case 'time':
      return timeOfDayText((value as bigint) * NANOS_PER[type.unit]);
    case 'duration':
      return durationText((value as bigint) * NANOS_PER[type.unit]);
    case 'interval':
      return intervalText(value as Interval);
    case 'list':
      return `[${(value as Value[]).map((item) => valueText(type.item, item, zone)).join(', ')}]`;
    case 'struct': {
      const fields = value as Value[];
      return `{${type.fields.map((field, at) => `${field.name}: ${valueText(field.type, fields[at]!, zone)}`).join(', ')}}`;
    }
    default:
      return String(value);
  }
}

function floatText(value: number): string {
  if (!Number.isFinite(value)) return String(value).replace('Infinity', 'inf');
  const size = Math.abs(value);
  if (size >= 1e16 || (size < 1e-5 && size > 0)) return value.toExponential().replace('+', '');
  return Object.is(value, -0) ? '-0.0' : Number.isInteger(value) ? `${value}.0` : String(value);
}

/** ISO 8601, in seconds. */
function durationText(nanos: bigint): string {
  if (nanos === 0n) return 'P0D';
  return `${nanos < 0n ? '-' : ''}PT${decimalText(nanos < 0n ? -nanos : nanos, 9).replace(/\.?0{0,9}$/, '')}S`;
}
