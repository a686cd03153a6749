import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';

const LIBRARY = 'node_modules/@duckdb/node-bindings-linux-arm64/libduckdb.so';

/** Only what Lambda's platform needs, whatever this machine is, and from npm's cache if it is there. */
const INSTALL =
  'npm install --prefix . --os=linux --cpu=arm64 --libc=glibc --include=optional --prefer-offline --ignore-scripts --no-package-lock --no-audit --no-fund';

/**
 * Lays out DuckDB's native library in `layer`, as Lambda unpacks it under /opt. `source` holds the
 * package.json in which the build pinned the version that the bundled JavaScript belongs to.
 */
export function packDuckDbLayer(source: string, layer: string): void {
  const folder = join(layer, 'nodejs');
  mkdirSync(folder, { recursive: true });
  copyFileSync(join(source, 'package.json'), join(folder, 'package.json'));
  // On Windows npm is a script for the shell.
  const { status, stderr } = spawnSync(INSTALL, { cwd: folder, shell: true, encoding: 'utf8' });
  // The library is an optional dependency, so npm does not fail without it.
  if (status !== 0 || !existsSync(join(folder, LIBRARY))) {
    throw new Error(
      `Failed to fetch DuckDB's arm64 library for the Lambda layer; this needs npm 10 or later, and the npm registry\n${stderr}`,
    );
  }
}
