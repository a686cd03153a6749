// Builds into dist/. Types are checked separately, by `npm run check`.
// Usage: node scripts/build.js [--outdir FOLDER] [cli] [aws] [types]; with no target, the command line alone.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';
import { licencesOf } from './licences.js';

const root = dirname(import.meta.dirname);
const require = createRequire(import.meta.url);
const { values, positionals } = parseArgs({ allowPositionals: true, options: { outdir: { type: 'string' } } });
const dist = resolve(values.outdir ?? join(root, 'dist'));

/** Never empties `folder`, where a running server may be about to load a chunk. */
async function bundle(folder, options) {
  const outdir = join(dist, folder);
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    outdir,
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    // The error log reads the maps to show TypeScript locations.
    sourcemap: true,
    sourcesContent: false,
    write: false,
    metafile: true,
    logLevel: 'warning',
    ...options,
  });
  const licences = licencesOf(metafile, root);
  if (licences) outputFiles.push({ path: join(outdir, 'THIRD-PARTY-LICENSES.txt'), contents: Buffer.from(licences) });
  mkdirSync(outdir, { recursive: true });
  for (const { path, contents } of outputFiles) {
    const staged = join(dist, `staged-${process.pid}`);
    writeFileSync(staged, contents, { mode: contents[0] === 0x23 && contents[1] === 0x21 ? 0o755 : 0o644 });
    renameSync(staged, path);
  }
  for (const name of readdirSync(outdir)) {
    const path = join(outdir, name);
    if (!outputFiles.some((file) => file.path === path)) rmSync(path, { recursive: true, force: true });
  }
}

/** The command line, and the thread that it starts. */
const PROGRAMS = ['bin/millrace.ts', 'bin/storage-thread.ts'];

/** The console's page, which needs no package at run time. */
function bundleConsole(folder) {
  const files = ['main.tsx', 'styles/styles.css', 'index.html', 'icon.svg'];
  return bundle(folder, {
    entryPoints: files.map((file) => `layers/console/${file}`),
    entryNames: '[name]',
    loader: { '.html': 'copy', '.svg': 'copy' },
    platform: 'browser',
    target: 'es2023',
    minify: true,
    sourcemap: false,
  });
}

/** Takes in every package but DuckDB's native library, which is found in the layer through NODE_PATH. */
const selfContained = {
  external: ['@duckdb/node-bindings'],
  // The AWS SDK's ES modules shed the commands that are not used, which shortens a cold start.
  mainFields: ['module', 'main'],
  minify: true,
  banner: { js: "import{createRequire as requireFrom}from'node:module';const require=requireFrom(import.meta.url);" },
};

function bundleLambda(file) {
  return bundle(`lambdas/${file.slice(0, -'.ts'.length)}`, {
    ...selfContained,
    entryPoints: { index: `lambdas/${file}` },
    outExtension: { '.js': '.mjs' },
    // Parsing is most of a cold start, so what is imported on demand stays in files of its own.
    splitting: true,
  });
}

/** The command line laid out as the package is, and the script with which a Fargate task fetches it. */
async function bundleService() {
  // The script is part of the template, whose validators take a template literal for a forgotten Fn::Sub.
  const supported = { 'template-literal': false };
  const script = { format: 'cjs', minify: true, sourcemap: false, legalComments: 'none', supported };
  await bundle('service/bootstrap', { ...script, entryPoints: { index: 'bin/task-bootstrap.ts' } });
  // In one piece: split off, a CommonJS package that is imported on demand would lose its named exports.
  await bundle('service/bundle/dist/bin', { ...selfContained, entryPoints: PROGRAMS });
  const folder = join(dist, 'service/bundle');
  mkdirSync(join(folder, 'bin'), { recursive: true });
  copyFileSync(join(root, 'bin/millrace.cjs'), join(folder, 'bin/millrace.cjs'));
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ type: 'module' }));
}

/** The library itself is large, so it is fetched only when a stack is synthesized. */
function pinDuckDbLayer() {
  const folder = join(dist, 'layers/duckdb');
  const { dependencies } = JSON.parse(readFileSync(require.resolve('@duckdb/node-api/package.json'), 'utf8'));
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies }));
}

const targets = {
  async cli() {
    await Promise.all([
      bundle('bin', { entryPoints: PROGRAMS, splitting: true, packages: 'external' }),
      bundleConsole('console'),
    ]);
  },
  async aws() {
    const handlers = readdirSync(join(root, 'lambdas')).filter((name) => name.endsWith('.ts'));
    const entryPoints = { millrace: 'lib/millrace.ts', app: 'bin/app.ts' };
    await Promise.all([
      ...handlers.map(bundleLambda),
      bundleService(),
      bundle('lib', { entryPoints, packages: 'external' }),
    ]);
    await bundleConsole('lambdas/query/console');
    await bundleConsole('service/bundle/dist/console');
    pinDuckDbLayer();
  },
  types() {
    const tsc = join(dirname(require.resolve('typescript/package.json')), 'bin/tsc');
    execFileSync(process.execPath, [tsc, '-p', join(root, 'lib'), '--outDir', join(dist, 'types')], {
      stdio: 'inherit',
    });
  },
};

for (const name of positionals.length > 0 ? positionals : ['cli']) {
  if (!Object.hasOwn(targets, name)) throw new Error(`The targets are ${Object.keys(targets).join(', ')}, not ${name}`);
  await targets[name]();
}
