import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { formatStack } from '../errors/report.ts';
import type { Clock, Ids, Log } from './ports.ts';

export const systemClock: Clock = {
  now: () => Date.now(),
  sleep: (milliseconds) => setTimeout(milliseconds),
};

/** Ids of 72 random bits for the process and a counter. */
export function randomIds(): Ids {
  const process = BigInt(`0x${randomBytes(9).toString('hex')}`)
    .toString(36)
    .padStart(14, '0');
  let count = 0;
  return { next: () => process + (count++).toString(36) };
}

export const standardErrorLog: Log = {
  info: (message) => console.error(`${new Date().toISOString()} INFO ${message}`),
  error: (error) => console.error(`${new Date().toISOString()} ERROR\n${formatStack(error)}`),
};
