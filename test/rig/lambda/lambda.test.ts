import { existsSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { PutRecordCommand } from '@aws-sdk/client-kinesis';
import { describe, expect, test, vi } from 'vitest';
import { startProbe } from '../probe/assembly.ts';
import type { Rig } from '../rig.ts';
import { findHost } from './host.ts';

const MIB = 2 ** 20;
const host = findHost();

const act = (rig: Rig, action: string, more = {}) => rig.function('probe').invoke({ action, ...more });
const describeProbe = async (rig: Rig) => (await act(rig, 'describe')) as { pid: number; env: Record<string, string> };
const put = (rig: Rig, Data: Uint8Array) =>
  rig.emulators.kinesis.send(new PutRecordCommand({ StreamName: 'stream', PartitionKey: 'key', Data }));

describe.each(['bubblewrap', 'permissions'] as const)('a function under %s', (confinement) => {
  const check = test.skipIf(confinement === 'bubblewrap' && host.confinement !== confinement);
  const start = (changes = {}) => startProbe(changes, { host: { ...host, confinement } });

  check('ends when it is killed while it starts', async () => {
    const rig = await start();
    for (let delay = 0; delay < 10; delay++) {
      const failure = expect(act(rig, 'hang')).rejects.toThrow('Runtime.ExitError');
      await setTimeout(delay);
      await rig.function('probe').kill();
      await failure;
    }
  });

  check("has the template's variables and Lambda's, and none of the rig's", async () => {
    const { env } = await describeProbe(await start());
    expect(env).toMatchObject({ BUCKET: 'bucket', AWS_LAMBDA_FUNCTION_NAME: 'probe' });
    const known = /^(BUCKET|AWS_\w+|LAMBDA_TASK_ROOT|_HANDLER|NODE_PATH|LANG|TZ|TMPDIR|PWD)$/;
    expect(Object.keys(env).filter((name) => !known.test(name))).toEqual([]);
  });

  check('writes nowhere but in its temporary folder', async () => {
    const rig = await start();
    await act(rig, 'note', { text: 'fine' });
    for (const path of [undefined, 'beside-the-code'])
      await expect(act(rig, 'write', { path })).rejects.toThrow(/read-only|restricted/);
  });

  check('is frozen between invocations', async () => {
    const rig = await start();
    const { pid } = await describeProbe(rig);
    if (existsSync('/proc/self/stat'))
      await vi.waitUntil(() => / T /.test(readFileSync(`/proc/${pid}/stat`, 'utf8')), 60_000);
    expect((await describeProbe(rig)).pid).toBe(pid);
  });

  check('is ended at its timeout or by a crash, and starts again on the same temporary folder', async () => {
    const rig = await start({ Probe: { Timeout: 5 } });
    await act(rig, 'note', { text: 'kept' });
    await expect(act(rig, 'hang')).rejects.toThrow('Task timed out after 5.00 seconds');
    await expect(act(rig, 'exit')).rejects.toThrow('Runtime.ExitError');
    expect(await act(rig, 'readNotes')).toBe('kept');
    expect(rig.meter.usage.functions.Probe).toMatchObject({ invocations: 4, coldStarts: 3 });
  });
});

test('invocations at once get a process each', async () => {
  const rig = await startProbe();
  const [one, other] = await Promise.all([describeProbe(rig), describeProbe(rig)]);
  expect(one.pid).not.toBe(other.pid);
});

test('a result over 6 MB, too much memory and a full disk each fail the invocation', async () => {
  const rig = await startProbe({ Probe: { MemorySize: 256, EphemeralStorage: { Size: 1 } } });
  expect(await act(rig, 'reply', { bytes: 6 * MIB - 2 })).toHaveLength(6 * MIB - 2);
  await expect(act(rig, 'reply', { bytes: 6 * MIB })).rejects.toThrow('ResponseSizeTooLarge');
  await expect(act(rig, 'allocate', { bytes: 256 * MIB })).rejects.toThrow('OutOfMemory');
  await expect(act(rig, 'fill', { bytes: 2 * MIB })).rejects.toThrow('ENOSPC');
});

test('an environment over 4 KB does not deploy', async () => {
  const Environment = { Variables: { LONG: 'x'.repeat(4096) } };
  await expect(startProbe({ Probe: { Environment } })).rejects.toThrow('4 KB');
});

test('a chain of invocations is cut at 16', async () => {
  const rig = await startProbe();
  await act(rig, 'invokeSelf');
  await rig.drain();
  expect(rig.meter.usage.functions.Probe!.invocations).toBe(16);
  expect(rig.incidents).toEqual([{ kind: 'dropped', message: expect.stringContaining('recursive loop') }]);
});

test('a schedule sends its input, if the function lets EventBridge in', async () => {
  const rig = await startProbe();
  await rig.settle();
  expect([rig.schedules[0]!.everyMs, await act(rig, 'readNotes')]).toEqual([300_000, 'tick']);
  const closed = await startProbe({ ByRule: { SourceArn: 'arn:aws:events:*:*:rule/another' } });
  await closed.settle();
  expect([closed.meter.usage.functions, closed.incidents[0]!.kind]).toEqual([{}, 'denied']);
});

describe('the event source', () => {
  test('polls by itself', async () => {
    const rig = await startProbe({}, { background: 'running' });
    await put(rig, Buffer.from('one'));
    while (!rig.meter.usage.functions.Probe?.invocations) await setTimeout(50);
    expect(await act(rig, 'readNotes')).toBe('[one]');
  });

  test('cuts batches by their size, and at 6 MB', async () => {
    const rig = await startProbe({ Source: { BatchSize: 5 } });
    for (const text of 'abcde') await put(rig, Buffer.from(text));
    for (const text of 'vwxyz') await put(rig, Buffer.alloc(1_000_000, text));
    await rig.drain();
    expect(await act(rig, 'readNotes')).toBe('[a,b,c,d,e][vvvv,wwww,xxxx,yyyy][zzzz]');
  });

  test('offers a failed batch again, and discards it only if its retries are finite', async () => {
    const [patient, hasty] = [await startProbe(), await startProbe({ Source: { MaximumRetryAttempts: 1 } })];
    for (const rig of [patient, hasty]) {
      await put(rig, Buffer.from('bad'));
      await expect(rig.drain()).rejects.toThrow('A bad record');
    }
    await expect(patient.drain()).rejects.toThrow('A bad record');
    await hasty.drain();
    expect([patient, hasty].map(({ incidents }) => incidents.at(-1)!.kind)).toEqual(['failed', 'dropped']);
  });

  test('does not deploy with a setting that the rig does not imitate', async () => {
    await expect(startProbe({ Source: { ParallelizationFactor: 2 } })).rejects.toThrow('ParallelizationFactor');
  });
});
