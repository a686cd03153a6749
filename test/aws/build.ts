import { execFile } from 'node:child_process';
import { copyFile, mkdtemp, realpath, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

export interface Build {
  /** Laid out as the package is, with its own dist/. */
  readonly root: string;
  remove(): Promise<void>;
}

/** Runs the real build into a temporary folder, so that test files do not share one dist/. */
export async function buildPackage(...targets: string[]): Promise<Build> {
  const root = await realpath(await mkdtemp(join(tmpdir(), 'millrace-build-')));
  await symlink(await realpath('node_modules'), join(root, 'node_modules'));
  await copyFile('package.json', join(root, 'package.json'));
  await promisify(execFile)(process.execPath, ['scripts/build.js', '--outdir', join(root, 'dist'), ...targets]);
  return { root, remove: () => rm(root, { recursive: true }) };
}
