// Stands on the PATH of the manual's commands in place of each client.
// Usage: node gate.js PORTS NAME PROGRAM [ARGUMENT…]
import { spawn } from 'node:child_process';
import { checkedArguments } from './addresses.js';

const [ports, name, program, ...given] = process.argv.slice(2);
const args = checkedArguments(name, given, JSON.parse(ports));
const isServer = args[0] === 'start';
const child = spawn(program, args, { stdio: ['inherit', isServer ? 'pipe' : 'inherit', 'inherit'] });
// A server prints nothing until it listens, and by then it has shown that its flags work.
child.stdout?.once('data', () => child.kill()).pipe(process.stdout);
child.on('close', (code) => {
  process.exitCode = code ?? 1;
});
