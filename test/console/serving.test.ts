import { readFile } from 'node:fs/promises';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { rawRequest } from '../support/raw-request.ts';
import { type Server, startServer } from '../support/server.ts';
import { basic, PASSWORDS, USER_LIST } from '../support/users.ts';
import { cellsOf, hasChromium, LAN_NAME, launchChromium, PATIENT, run, visit } from './browser.ts';

const FILES = ['/dashboard', '/dashboard/main.js', '/dashboard/styles.css', '/dashboard/icon.svg'];

let server: Server;

beforeAll(async () => {
  server = await startServer({
    flags: ['--user-provider', `static_user_provider:cmd:${USER_LIST.replaceAll('\n', ',')}`],
  });
});
afterAll(() => server.close());

const get = (path: string, headers = {}) => fetch(server.url + path, { headers: { ...basic('reader'), ...headers } });

test('the banner names the console, and the root leads to it', async () => {
  expect(server.output()).toContain(`Open the console at ${server.url}/dashboard\n`);
  for (const path of ['/', '/dashboard/']) expect((await get(path)).url).toBe(`${server.url}/dashboard`);
});

test.each(FILES)('%s asks for a login, and comes with a policy that keeps it to its origin', async (path) => {
  const refusal = await fetch(server.url + path);
  expect([refusal.status, refusal.headers.get('www-authenticate')]).toEqual([401, expect.stringMatching(/^Basic/)]);
  expect((await get(path, basic('reader', 'guess'))).status).toBe(401);
  const { status, headers } = await get(path);
  expect(status).toBe(200);
  expect(headers.get('content-security-policy')).toMatch(
    /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
  );
  expect(headers.get('content-security-policy')).not.toMatch(/unsafe|\*|http/);
});

test("another site's link opens the page, but still cannot run SQL", async () => {
  const headers = { ...basic('admin'), 'sec-fetch-site': 'cross-site' };
  const statusOf = async (path: string) => (await rawRequest(server.url + path, { headers })).status;
  expect([await statusOf('/dashboard'), await statusOf('/v1/sql?sql=SELECT+1')]).toEqual([200, 403]);
});

test('the script is compressed for those who take that, and not sent twice', async () => {
  const built = await readFile('dist/console/main.js', 'utf8');
  for (const [accepted, encoding] of [
    ['gzip, br', 'gzip'],
    ['identity', null],
    ['gzip;q=0', null],
  ]) {
    const response = await get('/dashboard/main.js', { 'accept-encoding': accepted });
    expect([response.headers.get('content-encoding'), (await response.text()) === built]).toEqual([encoding, true]);
    expect((await get('/dashboard/main.js', { 'if-none-match': response.headers.get('etag') })).status).toBe(304);
  }
});

test('the build keeps the licences of the packages in the script, and of no others', async () => {
  const licences = await readFile('dist/console/THIRD-PARTY-LICENSES.txt', 'utf8');
  for (const name of ['preact', 'uplot', '@codemirror/view', '@prometheus-io/codemirror-promql']) {
    expect(licences).toContain(`\n${name} `);
    expect(licences).toContain((await readFile(`node_modules/${name}/LICENSE`, 'utf8')).trim());
  }
  expect(licences).not.toMatch(/^hono |has no licence file/m);
});

describe.skipIf(!hasChromium)('in a browser', () => {
  test("the console works over plain HTTP, with its user's rights and no more", async () => {
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const httpCredentials = { username: 'reader', password: PASSWORDS.reader };
    const { page } = await visit(browser, server.url.replace('127.0.0.1', LAN_NAME), { httpCredentials });
    expect(await page.locator('pre').first().textContent()).toMatch(/^curl -u NAME /);
    await run(page, 'SQL', 'SELECT 6 * 7');
    await expect.poll(() => cellsOf(page), PATIENT).toEqual(['42']);
    await run(page, 'SQL', 'CREATE DATABASE mine');
    expect(await page.getByRole('alert').textContent()).toContain('reader');
  });
});
