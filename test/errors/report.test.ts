import { readFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { context, failure } from '../../layers/engine/errors/error.ts';
import { formatStack, toUserError } from '../../layers/engine/errors/report.ts';

const decode = () => failure('InvalidArguments', 'Line 3 is no JSON', new SyntaxError('Unexpected token'));
const handle = () => context(decode(), 'Failed to ingest');

test('the log gives one line a layer, outermost first, each with the place that added it', () => {
  expect(formatStack(handle()).split('\n')).toEqual([
    '0: Failed to ingest, at test/errors/report.test.ts:7:22',
    '1: Line 3 is no JSON, at test/errors/report.test.ts:6:22',
    '2: SyntaxError: Unexpected token',
  ]);
});

test('an error captures no backtrace', () => {
  expect(handle().stack).not.toMatch(/\n\s+at /);
  expect(new Error().stack).toMatch(/\n\s+at .*\n\s+at /);
});

test('the user gets the kind, the innermost reason and the outside cause', () => {
  const message = 'Invalid arguments - Line 3 is no JSON (Unexpected token)';
  expect(toUserError(handle())).toEqual({ code: 1004, httpStatus: 400, message });
});

test('the outermost status decides the kind', () => {
  expect(toUserError(failure('PlanQuery', 'Failed to bind', decode()))).toMatchObject({
    code: 3000,
    message: expect.stringContaining('Line 3'),
  });
});

test('the user sees no path and nothing of a bug', async () => {
  const missing = await readFile('/no such/folder/file').catch((error) => error);
  expect(toUserError(failure('StorageUnavailable', 'Cannot read', missing)).message).toBe(
    'Storage unavailable - Cannot read (ENOENT)',
  );
  const quoted = new Error('IO Error: cannot open "/var/my data/0.parquet"\nLINE 1: SELECT');
  expect(toUserError(failure('StorageUnavailable', 'Cannot read', quoted)).message).toMatch(
    /\(IO Error: cannot open "…"\)$/,
  );
  for (const bug of [new TypeError('secret is undefined'), context(new TypeError('secret'), 'Failed to flush')]) {
    expect(toUserError(bug)).toMatchObject({ code: 1003, httpStatus: 500 });
    expect(toUserError(bug).message).not.toContain('secret');
    expect(formatStack(bug)).toMatch(/TypeError: secret.*, at test\/errors\/report\.test\.ts:\d+:\d+$/);
  }
});

test("a line break in a user's text cannot forge a line of the log", () => {
  expect(formatStack(failure('TableNotFound', 'No table "a\n1: forged"'))).toMatch(
    /^0: No table "a\\n1: forged", at [^\n]+$/,
  );
});
