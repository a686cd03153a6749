/** A longer delay would make `setTimeout` fire at once. */
export const MAX_TIMER_MILLISECONDS = 2 ** 31 - 1;

const SECOND = 1_000_000_000n;

// A month is 30.44 days and a year 365.25, as in upstream's options.
const UNITS: readonly (readonly [spellings: string, nanos: bigint])[] = [
  ['nanoseconds nanosecond nanos nsec ns', 1n],
  ['microseconds microsecond usec us µs', 1_000n],
  ['milliseconds millisecond millis msec ms', 1_000_000n],
  ['seconds second secs sec s', SECOND],
  ['minutes minute mins min m', 60n * SECOND],
  ['hours hour hrs hr h', 3_600n * SECOND],
  ['days day d', 86_400n * SECOND],
  ['weeks week wks wk w', 604_800n * SECOND],
  ['months month M', 2_630_016n * SECOND],
  ['years year yrs yr y', 31_557_600n * SECOND],
];

const nanosByUnit = new Map(UNITS.flatMap(([spellings, nanos]) => spellings.split(' ').map((unit) => [unit, nanos])));

/** Nanoseconds in a text such as `30d` or `1h 30m`, or undefined if it is no duration. */
export function parseDuration(text: string): bigint | undefined {
  const rest = text.trim();
  if (rest === '0') return 0n;
  let [total, consumed] = [0n, 0];
  for (const [part, whole, fraction = '', unit] of rest.matchAll(/(\d+)(?:\.(\d+))?\s*([a-zµ]+)\s*/giy)) {
    const nanos = nanosByUnit.get(unit!) ?? nanosByUnit.get(unit!.toLowerCase());
    if (nanos === undefined) return undefined;
    total += (BigInt(whole + fraction) * nanos) / 10n ** BigInt(fraction.length);
    consumed += part.length;
  }
  return consumed > 0 && consumed === rest.length ? total : undefined;
}

/** The text that `parseDuration` reads as `nanos`, largest unit first. */
export function durationText(nanos: bigint): string {
  const parts: string[] = [];
  let rest = nanos;
  for (const unit of ['year', 'month', 'day', 'h', 'm', 's', 'ms', 'us', 'ns']) {
    const length = parseDuration(`1${unit}`)!;
    const amount = rest / length;
    rest %= length;
    if (amount > 0n) parts.push(`${amount}${unit}${unit.length > 2 && amount > 1n ? 's' : ''}`);
  }
  return parts.join(' ');
}
