import { execFileSync, spawnSync } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';

/** What this machine has to run functions with. */
export interface Host {
  readonly node: string;
  readonly version: string;
  /** What keeps a function from writing outside its temporary folder. */
  readonly confinement: 'bubblewrap' | 'permissions';
}

/** A function's three folders. */
export interface Folders {
  readonly task: string;
  readonly opt: string;
  readonly tmp: string;
}

export interface Launch {
  readonly command: readonly string[];
  /** Where the process finds its folders. */
  readonly seen: Folders;
}

export const RUNTIME = resolve('test/rig/lambda/runtime.mjs');
const LAMBDA_FOLDERS: Folders = { task: '/var/task', opt: '/opt', tmp: '/tmp' };
const SYSTEM_FOLDERS = ['/usr', '/bin', '/lib', '/lib64', '/etc', '/proc', '/sys'];

function bubblewrap(node: string): string[] {
  return [
    'bwrap',
    '--die-with-parent',
    ...SYSTEM_FOLDERS.flatMap((folder) => ['--ro-bind-try', folder, folder]),
    ...['--dev', '/dev', '--ro-bind', dirname(dirname(node)), '/var/lang'],
  ];
}

const innerNode = (node: string) => `/var/lang/${basename(dirname(node))}/${basename(node)}`;

/** The Node that `MILLRACE_RIG_NODE` names, or else this one; and bubblewrap, if it works for this user. */
export function findHost(): Host {
  const node = realpathSync(process.env.MILLRACE_RIG_NODE || process.execPath);
  const version = execFileSync(node, ['--version'], { encoding: 'utf8' }).trim();
  const [program, ...args] = [...bubblewrap(node), innerNode(node), '--version'];
  const works = spawnSync(program, args, { env: {} }).status === 0;
  return { node, version, confinement: works ? 'bubblewrap' : 'permissions' };
}

/** Says where the host falls short of a runtime such as `nodejs24.x`. */
export function describeHost({ version, confinement }: Host, runtime: string): string {
  const isRight = runtime === `nodejs${Number.parseInt(version.slice(1), 10)}.x`;
  const node = isRight ? `Node ${version}` : `Node ${version} in place of ${runtime} (set MILLRACE_RIG_NODE)`;
  const files =
    confinement === 'bubblewrap'
      ? 'bubblewrap'
      : "Node's permission model, which does not bind native code (install bubblewrap)";
  return `Functions run on ${node}, under ${files}.`;
}

export function launchOf({ node, version, confinement }: Host, folders: Folders): Launch {
  if (confinement === 'bubblewrap') {
    const { task, opt, tmp } = LAMBDA_FOLDERS;
    const runtime = '/var/runtime/index.mjs';
    const command = [
      ...bubblewrap(node),
      ...['--ro-bind', RUNTIME, runtime, '--ro-bind', folders.task, task, '--ro-bind', folders.opt, opt],
      ...['--bind', folders.tmp, tmp, '--remount-ro', '/', '--chdir', task, innerNode(node), runtime],
    ];
    return { command, seen: LAMBDA_FOLDERS };
  }
  const permission = version.startsWith('v20.') ? '--experimental-permission' : '--permission';
  const allowed = ['fs-read=*', `fs-write=${folders.tmp}/*`, 'addons', 'worker'].map((what) => `--allow-${what}`);
  return { command: [node, '--no-warnings', permission, ...allowed, RUNTIME], seen: folders };
}
