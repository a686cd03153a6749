import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Answer, Question } from './questions.ts';

/** A running database, as far as the contest needs to know it. */
export interface Contender {
  readonly pid: number;
  /** Takes line protocol. */
  readonly writeUrl: string;
  /** Makes every acknowledged row visible, and counts them with a query. */
  countRows(): Promise<number>;
  /** A GET that no result cache answers. */
  urlOf(question: Question): string;
  read(question: Question, reply: string): Answer;
  /** Resolves once the data is as merged as it will get. */
  compact(): Promise<void>;
  /** Of live data and its indexes: no log, and no file that a merge has replaced. */
  storedBytes(): Promise<number>;
  close(): Promise<void>;
}

export interface Entrant {
  readonly name: string;
  isInstalled(): boolean;
  /** `end` is the time of the last row that will be sent, in epoch seconds. */
  start(end: number): Promise<Contender>;
}

/** Leaves out the holes in files that were made large in advance. */
export async function folderBytes(folder: string): Promise<number> {
  const files = await Promise.all((await readdir(folder, { recursive: true })).map((name) => stat(join(folder, name))));
  return files.reduce((sum, file) => sum + (file.isFile() ? Math.min(file.size, 512 * file.blocks) : 0), 0);
}

export async function ask(url: string, method = 'GET'): Promise<string> {
  const response = await fetch(url, { method });
  if (!response.ok) throw new Error(`${url} got ${response.status}: ${await response.text()}`);
  return response.text();
}
