import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { generate } from 'selfsigned';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { readSettings } from '../../bin/cli/flags.ts';
import { openSecurity } from '../../bin/cli/security.ts';
import { startFlags } from '../../bin/cli/start-flags.ts';
import { openTls } from '../../bin/cli/tls.ts';
import { rawRequest } from '../support/raw-request.ts';
import { runMillrace, startServer } from '../support/server.ts';
import { basic, USER_LIST } from '../support/users.ts';

const folder = await mkdtemp(join(tmpdir(), 'millrace-security-'));
afterAll(() => rm(folder, { recursive: true }));

async function saved(name: string, text: string): Promise<string> {
  await writeFile(join(folder, name), text);
  return join(folder, name);
}

const pair = await generate(undefined, { keyType: 'ec', algorithm: 'sha256' });
const [cert, key] = [await saved('cert.pem', pair.cert), await saved('key.pem', pair.private)];
const renewed = await generate(undefined, { keyType: 'ec', algorithm: 'sha256' });
const otherKey = await saved('other.pem', renewed.private);
const users = `static_user_provider:file:${await saved('users', USER_LIST)}`;

/** Listens on nothing. */
const check = async (...flags: string[]) => openSecurity(readSettings(startFlags, flags, {}));

test.each(['0.0.0.0:0', '[::]:0', '192.0.2.1:4000'])('%s needs users, or a flag that says otherwise', async (addr) => {
  for (const flag of Object.keys(startFlags).filter((name) => name.endsWith('-addr')))
    await expect(check(`--${flag}`, addr)).rejects.toThrow(`With no users, --${flag} ${addr} would let anyone`);
  expect((await check('--http-addr', addr, '--allow-anonymous')).admission.kind).toBe('anyone');
  expect((await check('--http-addr', addr, '--user-provider', users)).admission.kind).toBe('users');
});

test.each(['127.0.0.2:0', '[::1]:0', 'localhost:0'])('%s needs no users', async (addr) => {
  expect((await check('--http-addr', addr)).users).toBeUndefined();
});

test.each([
  [['--tls-mode', 'require'], 'needs --tls-cert-path'],
  [['--tls-key-path', key], 'needs --tls-cert-path'],
  [['--tls-cert-path', cert], 'needs a private key'],
  [['--tls-cert-path', cert, '--tls-key-path', otherKey], "not the first certificate's"],
  [['--tls-cert-path', join(folder, 'absent')], 'Cannot read a file for TLS'],
  [['--tls-cert-path', cert, '--tls-self-signed', 'a'], 'excludes'],
])('TLS flags that cannot work stop the start (%#)', async (flags, message) => {
  await expect(check(...flags)).rejects.toThrow(message);
});

test.each([
  ['JSON', JSON.stringify({ key: pair.private, certificate: pair.cert })],
  ['one line', `${pair.cert} ${pair.private}`.replaceAll('\n', ' ')],
  ['CRLF with a BOM', `\ufeff${pair.private}\n${pair.cert}`.replaceAll('\n', '\r\n')],
])('a certificate and its key may be saved together as %s', async (_, text) => {
  expect((await check('--tls-cert-path', await saved('both', text))).tls?.required).toBe(true);
});

test.each([
  [['--user-provider', 'static:cmd:a=s3cret'], 2],
  [['--user-provider', 'static_user_provider:cmd:a=my', 's3cret'], 2],
  [['--user-provider', 'static_user_provider:cmd:a=my,s3cret'], 1],
])('a mistake in %j is reported without the password', async (flags, code) => {
  const run = runMillrace(['start', '--data-home', join(folder, 'data'), ...flags]);
  expect(await run.exited).toBe(code);
  expect(run.output()).toMatch(/^millrace: /);
  expect(run.output()).not.toContain('s3cret');
});

test('a renewed certificate is taken up without a restart, and a broken one is not', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  let text = pair.cert + pair.private;
  const errors: unknown[] = [];
  const tls = (await openTls(readSettings(startFlags, ['--tls-secret', 'tls'], {}), {
    clock: { now: () => Date.now(), sleep: async () => {} },
    log: { info() {}, error: (error) => errors.push(error) },
    readSecret: async () => text,
  }))!;
  const first = tls.context;
  text = pair.cert;
  await vi.advanceTimersByTimeAsync(60_000);
  expect([tls.context === first, errors.length]).toEqual([true, 1]);
  text = renewed.cert + renewed.private;
  await vi.advanceTimersByTimeAsync(60_000);
  expect([tls.context === first, errors.length]).toEqual([false, 1]);
});

async function start(...flags: string[]) {
  const server = await startServer({ flags });
  onTestFinished(server.close);
  return { ...server, plainUrl: server.url.replace('https:', 'http:') };
}

test('with a certificate and users, only TLS with a password gets in, and the log holds no password', async () => {
  const server = await start('--user-provider', users, '--tls-cert-path', cert, '--tls-key-path', key);
  const path = '/v1/sql?format=csv&sql=SELECT+current_user';
  const trusting = { ca: pair.cert, checkServerIdentity: () => undefined };
  expect(await rawRequest(server.url + path, { ...trusting, headers: basic('reader') })).toEqual({
    status: 200,
    body: expect.stringContaining('reader'),
  });
  expect((await rawRequest(`${server.url}/v1/influxdb/write?u=admin&p=s3cret`, trusting, 'a b=1')).status).toBe(401);
  expect(await rawRequest(server.plainUrl + path, { headers: basic('reader') })).toEqual({
    status: 403,
    body: expect.stringContaining('requires TLS'),
  });
  await expect(rawRequest(server.url + path)).rejects.toThrow('self-signed');
  const silent = connect(Number(new URL(server.url).port), '127.0.0.1').on('error', () => {});
  await once(silent, 'connect');
  expect(await server.stop()).toBe(0);
  expect(server.output()).not.toContain('s3cret');
});

test('where TLS is only preferred, one port takes both, under a certificate that the server made', async () => {
  const server = await start('--tls-self-signed', 'localhost,127.0.0.1', '--tls-mode', 'prefer');
  const [ca] = /-----BEGIN CERTIFICATE.*END CERTIFICATE-----/s.exec(server.output())!;
  const lines = Array.from({ length: 20_000 }, (_, n) => `mixed value=1 ${n}`).join('\n');
  for (const url of [server.url, server.plainUrl])
    expect((await rawRequest(`${url}/v1/influxdb/write`, { ca }, lines)).status).toBe(204);
  const counted = await rawRequest(`${server.url}/v1/sql?format=csv`, { ca }, 'sql=SELECT count(*) FROM mixed');
  expect(counted.body.trim()).toBe('20000');
  expect(server.output()).not.toContain('PRIVATE KEY');
});
