import { failure } from '../../layers/engine/errors/error.ts';
import { type Address, addressText } from './flag-kinds.ts';

const LISTEN_PROBLEMS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'another program is listening there',
  EACCES: 'this user may not listen on that port',
  EADDRNOTAVAIL: 'this machine has no such address',
};

/** The system's refusal to listen on the address that `flag` gave, for a user. */
export function cannotListen(error: unknown, address: Address, flag: string): Error {
  const { code = '', message } = error as NodeJS.ErrnoException;
  const problem = LISTEN_PROBLEMS[code] ?? message;
  return failure(
    'InvalidArguments',
    `Cannot listen on ${addressText(address)}: ${problem}; choose another address with --${flag}`,
  );
}
