// Runs test/bench/main.ts, which Node 20 cannot load as TypeScript.
import { build } from 'esbuild';

await build({
  entryPoints: ['test/bench/main.ts'],
  outfile: 'dist/bench/main.js',
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  logLevel: 'warning',
});
await import('../dist/bench/main.js');
