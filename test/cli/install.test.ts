import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterEach, beforeEach, expect, test } from 'vitest';

let project: string;

const lockOf = (packages: object) => JSON.stringify({ packages });

beforeEach(() => {
  project = mkdtempSync(join(tmpdir(), 'millrace-test-'));
  writeFileSync(join(project, 'npm'), '#!/bin/sh\necho "npm $1"\n', { mode: 0o755 });
  writeFileSync(
    join(project, 'package-lock.json'),
    lockOf({
      '': {},
      'node_modules/a': { version: '2.0.0' },
      'node_modules/a-win32': { version: '2.0.0', optional: true },
    }),
  );
});

afterEach(() => rmSync(project, { recursive: true }));

/** What the script asks npm to do, with a stand-in for npm that only says so. */
function install(): string {
  const options = { cwd: project, env: { PATH: project }, encoding: 'utf8', stdio: 'pipe' } as const;
  return execFileSync(process.execPath, [resolve('scripts/install.js')], options).trim();
}

function installed(version: string): void {
  mkdirSync(join(project, 'node_modules'), { recursive: true });
  writeFileSync(join(project, 'node_modules/.package-lock.json'), lockOf({ 'node_modules/a': { version } }));
}

test('a fresh or outdated clone installs, and a current one does not', () => {
  expect(install()).toBe('npm ci');
  installed('1.0.0');
  expect(install()).toBe('npm ci');
  installed('2.0.0');
  expect(install()).toBe('');
});

test('a linked node_modules is left alone', () => {
  symlinkSync(join(project, 'elsewhere'), join(project, 'node_modules'));
  expect(install()).toBe('');
});
