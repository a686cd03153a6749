// Installs the dependencies unless node_modules already holds what package-lock.json asks for.
import { spawnSync } from 'node:child_process';
import { lstatSync, readFileSync } from 'node:fs';

function packagesIn(lockFile) {
  return JSON.parse(readFileSync(lockFile, 'utf8')).packages;
}

function isCurrent() {
  // A link leads to a folder that is someone else's to change.
  if (lstatSync('node_modules', { throwIfNoEntry: false })?.isSymbolicLink()) return true;
  // npm writes this file last, so an install that was interrupted has none.
  const record = 'node_modules/.package-lock.json';
  if (!lstatSync(record, { throwIfNoEntry: false })) return false;
  const installed = packagesIn(record);
  return Object.entries(packagesIn('package-lock.json')).every(
    ([path, { version, optional, devOptional }]) =>
      path === '' || (installed[path] ? installed[path].version === version : optional || devOptional),
  );
}

if (!isCurrent()) {
  console.error('Installing dependencies…');
  // The build needs the development dependencies, whatever NODE_ENV says. On Windows npm is a script for the shell.
  const { status } = spawnSync('npm ci --include=dev --no-audit --no-fund', { stdio: 'inherit', shell: true });
  process.exitCode = status ?? 1;
}
