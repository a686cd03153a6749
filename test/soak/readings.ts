import { readdirSync, readFileSync } from 'node:fs';

/** What a server holds at one moment. */
export interface Reading {
  readonly memoryMb: number;
  readonly openFiles: number;
  readonly storedFiles: number;
  readonly scratchFiles: number;
}

const NAMES = ['memoryMb', 'openFiles', 'storedFiles', 'scratchFiles'] as const;
/** Neighbouring readings are alike, so a third's noise is taken from the means of this many stretches of it. */
const STRETCHES = 10;
const TICKS_PER_SECOND = 100;

function countFiles(folder: string): number {
  return readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile()).length;
}

export function takeReading(pid: number, dataHome: string): Reading {
  const scratchFiles = countFiles(`${dataHome}/scratch`);
  return {
    memoryMb: Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1]) / 1024,
    openFiles: readdirSync(`/proc/${pid}/fd`).length,
    storedFiles: ['wal', 'journal', 'objects'].reduce((sum, name) => sum + countFiles(`${dataHome}/${name}`), 0),
    scratchFiles,
  };
}

export function cpuSeconds(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]!.split(' ');
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}

function meanOf(readings: readonly Reading[], name: keyof Reading): number {
  return readings.reduce((sum, reading) => sum + reading[name], 0) / readings.length;
}

export function describeMeans(readings: readonly Reading[]): string {
  return NAMES.map((name) => `${name} ${meanOf(readings, name).toFixed(0)}`).join(', ');
}

function cut(readings: readonly Reading[], parts: number): Reading[][] {
  const start = (part: number) => Math.round((readings.length * part) / parts);
  return Array.from({ length: parts }, (_, part) => readings.slice(start(part), start(part + 1)));
}

function standardError(readings: readonly Reading[], name: keyof Reading): number {
  const mean = meanOf(readings, name);
  const squares = cut(readings, STRETCHES).reduce((sum, stretch) => sum + (meanOf(stretch, name) - mean) ** 2, 0);
  return Math.sqrt(squares / (STRETCHES - 1) / STRETCHES);
}

/**
 * Each measure's mean over each third of a run, and its peak. It has levelled off if it rose from the middle third
 * to the last by no more than `allowed`: a hundredth, and twice the standard error of that rise.
 */
export function trendsOf(readings: readonly Reading[]) {
  const thirds = cut(readings, 3);
  return NAMES.map((name) => {
    const [first, middle, last] = thirds.map((third) => meanOf(third, name));
    const allowed = middle / 100 + 2 * Math.hypot(...thirds.slice(1).map((third) => standardError(third, name)));
    const peak = readings.reduce((most, reading) => Math.max(most, reading[name]), 0);
    return { name, first, middle, last, allowed, peak, level: last - middle <= allowed };
  });
}
