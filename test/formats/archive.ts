import { readdirSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, readFile, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { unzipSync } from 'fflate';

/** A data folder's files by name. */
export type StoreFiles = Record<string, Uint8Array>;

/** What each question got from the release that wrote a store. */
export type Answers = Record<string, unknown>;

/** The stores that earlier releases wrote, and this one. */
export const releases = () => readdirSync(new URL('stores', import.meta.url)).map((name) => name.replace(/\.zip$/, ''));

export async function readStore(dataHome: string): Promise<StoreFiles> {
  const files: StoreFiles = {};
  for (const entry of await readdir(dataHome, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    if (entry.isFile()) files[relative(dataHome, path).replaceAll('\\', '/')] = await readFile(path);
  }
  return files;
}

/** Resolves to a new temporary folder that holds `files`. */
export async function writeStore(files: StoreFiles): Promise<string> {
  const dataHome = await mkdtemp(join(tmpdir(), 'millrace-store-'));
  for (const [name, data] of Object.entries(files)) {
    await mkdir(dirname(join(dataHome, name)), { recursive: true });
    await writeFile(join(dataHome, name), data);
  }
  return dataHome;
}

export async function releasedStore(release: string): Promise<{ files: StoreFiles; answers: Answers }> {
  const archive = await readFile(new URL(`stores/${release}.zip`, import.meta.url));
  const { 'answers.json': answers, ...files } = unzipSync(archive);
  return { files, answers: JSON.parse(Buffer.from(answers).toString()) };
}
