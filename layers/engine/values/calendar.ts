/** The proleptic Gregorian calendar, for any year. Days are counted from 1970-01-01. */

export const SECONDS_PER_DAY = 86_400;
export const NANOS_PER_DAY = 86_400_000_000_000n;

const MILLIS_PER_DAY = SECONDS_PER_DAY * 1000;
// The calendar repeats every 400 years, which brings any year within the reach of `Date`.
const DAYS_PER_ERA = 146_097;

export interface CivilDate {
  readonly year: number;
  /** From 1. */
  readonly month: number;
  readonly day: number;
}

/** A month or a day that is out of range carries over. */
export function daysOf(year: number, month: number, day: number): number {
  const years = year + Math.floor((month - 1) / 12);
  const eras = Math.floor((years - 2000) / 400);
  return Date.UTC(years - eras * 400, modulo(month - 1, 12), 1) / MILLIS_PER_DAY + day - 1 + eras * DAYS_PER_ERA;
}

export function civilOf(days: number): CivilDate {
  const eras = Math.floor(days / DAYS_PER_ERA);
  const date = new Date((days - eras * DAYS_PER_ERA) * MILLIS_PER_DAY);
  return { year: date.getUTCFullYear() + eras * 400, month: date.getUTCMonth() + 1, day: date.getUTCDate() };
}

export function daysInMonth(year: number, month: number): number {
  return daysOf(year, month + 1, 1) - daysOf(year, month, 1);
}

/** Undefined if the calendar has no such date. */
export function checkedDaysOf(year: number, month: number, day: number): number | undefined {
  const exists = month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);
  return exists ? daysOf(year, month, day) : undefined;
}

/** A day that the later month lacks becomes its last. */
export function addMonths(days: number, months: number): number {
  const { year, month, day } = civilOf(days);
  return daysOf(year, month + months, Math.min(day, daysInMonth(year, month + months)));
}

/** From 0 for Sunday. */
export function weekdayOf(days: number): number {
  return modulo(days + 4, 7);
}

export function isoWeekOf(days: number): { year: number; week: number } {
  const thursday = days - modulo(days + 3, 7) + 3;
  const { year } = civilOf(thursday);
  return { year, week: Math.floor((thursday - daysOf(year, 1, 1)) / 7) + 1 };
}

export function modulo(dividend: number, divisor: number): number {
  return ((dividend % divisor) + divisor) % divisor;
}
