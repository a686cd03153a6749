import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { packDuckDbLayer } from '../../layers/duckdb/pack.ts';

let folder: string;

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'millrace-layer-'));
  vi.stubEnv('npm_config_offline', 'true');
  vi.stubEnv('npm_config_cache', join(folder, 'cache'));
});

afterEach(() => {
  vi.unstubAllEnvs();
  rmSync(folder, { recursive: true });
});

/** Packs a layer from stand-ins for DuckDB's packages, one for each `cpu` or `cpu-musl`. */
function packFrom(...builds: string[]): string[] {
  const optionalDependencies: Record<string, string> = {};
  for (const build of builds) {
    const [cpu, libc = 'glibc'] = build.split('-');
    const name = `@duckdb/node-bindings-linux-${build}`;
    mkdirSync(join(folder, build));
    writeFileSync(
      join(folder, build, 'package.json'),
      JSON.stringify({ name, version: '1.0.0', os: ['linux'], cpu: [cpu], libc: [libc] }),
    );
    writeFileSync(join(folder, build, 'libduckdb.so'), build);
    execFileSync('tar', ['-czf', `${build}.tgz`, build], { cwd: folder });
    optionalDependencies[name] = `file:${join(folder, `${build}.tgz`)}`;
  }
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ optionalDependencies }));
  packDuckDbLayer(folder, join(folder, 'layer'));
  return readdirSync(join(folder, 'layer/nodejs/node_modules/@duckdb'));
}

test('the layer holds the arm64 library for glibc, and no other', () => {
  expect(packFrom('x64', 'arm64', 'arm64-musl')).toEqual(['node-bindings-linux-arm64']);
});

test('a layer without the library is refused', () => {
  expect(() => packFrom('x64')).toThrow("Failed to fetch DuckDB's arm64 library");
});
