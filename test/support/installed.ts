import { spawnSync } from 'node:child_process';

/** Whether another project's program is there, and succeeds with `probe` as its arguments. */
export function isInstalled(command: string, probe: readonly string[] = ['--version']): boolean {
  return spawnSync(command, probe).status === 0;
}
