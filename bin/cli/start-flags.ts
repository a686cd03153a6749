import { address, count, folder, oneOf, onOff } from './flag-kinds.ts';
import type { Flags, Settings } from './flags.ts';

export const startFlags = {
  'data-home': { ...folder, fallback: './millrace-data', description: 'Where the local backend keeps its data' },
  'http-addr': { ...address, fallback: '127.0.0.1:4000', description: 'Where to serve HTTP; port 0 picks a free one' },
  backend: { ...oneOf('local', 'aws'), fallback: 'local', description: 'One folder, or Kinesis, S3 and DynamoDB' },
  lanes: { ...count(256), description: 'How many lanes of the write-ahead log serve new tables' },
  demo: { ...onOff, description: "Record this machine's CPU, memory and network readings each second" },
} satisfies Flags;

export type StartSettings = Settings<typeof startFlags>;
