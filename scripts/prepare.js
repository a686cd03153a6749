// npm runs this before it packs, which is also how it installs from a git URL.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

// It also runs it after `npm ci` in a checkout, whose scripts each build just what they need.
const isInstall = process.env.npm_command === 'ci';
// And `npx millrace` in a checkout runs it, where a full build would hold up the command and its server.
const isBuiltCommand = process.env.npm_command === 'exec' && existsSync('dist/bin/millrace.js');

if (!isInstall && !isBuiltCommand) {
  process.exitCode = spawnSync('npm run build', { stdio: 'inherit', shell: true }).status ?? 1;
}
