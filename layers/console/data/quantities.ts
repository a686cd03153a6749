export function countText(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

const threeDigits = (value: number) => String(Number(value.toPrecision(value >= 1000 ? 4 : 3)));

export function bytesText(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), units.length - 1);
  return `${threeDigits(bytes / 1024 ** power)} ${units[power]}`;
}

const DURATION_UNITS = [
  ['d', 86_400e9],
  ['h', 3600e9],
  ['min', 60e9],
  ['s', 1e9],
  ['ms', 1e6],
  ['µs', 1e3],
] as const;

export function durationText(nanos: number | bigint): string {
  const [unit, size] = DURATION_UNITS.find(([, each]) => nanos >= each) ?? [nanos ? 'ns' : 'ms', 1];
  return `${threeDigits(Number(nanos) / size)} ${unit}`;
}

const isExtreme = (size: number) => size >= 1e18 || (size > 0 && size < 1e-4);

/** For a legend: every whole digit, and at least five in all. */
export function roundedText(value: number): string {
  const size = Math.abs(value);
  if (isExtreme(size)) return value.toExponential(4);
  return value.toLocaleString('en', size < 1000 ? { maximumSignificantDigits: 5 } : { maximumFractionDigits: 2 });
}

/** Not the English ones, in which a B for billions reads as bytes. */
const PREFIXES = ['', 'k', 'M', 'G', 'T', 'P'];

/** Labels for an axis's evenly spaced ticks, with as many digits as it takes to tell them apart. */
export function tickTexts(ticks: readonly number[]): string[] {
  const largest = Math.max(...ticks.map(Math.abs));
  const step = ticks.length > 1 ? Math.abs(ticks[1]! - ticks[0]!) : largest;
  // A step may be 2.5 times a power of ten.
  const digits = Math.min(Math.ceil(Math.log10(largest / step || 1)) + 2, 17);
  const power = largest < 10_000 || digits > 6 ? 0 : Math.floor(Math.log10(largest) / 3);
  return ticks.map((tick) => {
    if (tick === 0) return '0';
    if (isExtreme(largest)) return Number(tick.toPrecision(digits)).toExponential();
    return (tick / 1000 ** power).toLocaleString('en', { maximumSignificantDigits: digits }) + PREFIXES[power];
  });
}
