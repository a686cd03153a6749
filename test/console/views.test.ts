import { readFile } from 'node:fs/promises';
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { beforeAll, describe, expect, test } from 'vitest';
import { type Server, startServer } from '../support/server.ts';
import { cellsOf, editorOf, hasChromium, launchChromium, PATIENT, run, visit } from './browser.ts';

const MARKUP = '<img src=x onerror=alert(1)><b class=planted>it';
const TRACE = '0123456789abcdef0123456789abcdef';
const now = BigInt(Math.floor(Date.now() / 1000) - 120) * 1_000_000_000n;

let server: Server;
let browser: Browser;

async function post(path: string, body: unknown) {
  const headers = { 'content-type': 'application/json' };
  expect((await fetch(server.url + path, { method: 'POST', headers, body: JSON.stringify(body) })).status).toBe(200);
}

function span(id: number, parent: number, name: string, from: number, to: number, code = 0) {
  const hex = (number: number) => (number ? String(number).padStart(16, '0') : '');
  const at = (millis: number) => String(now + BigInt(millis) * 1_000_000n + 7n);
  const times = { startTimeUnixNano: at(from), endTimeUnixNano: at(to) };
  const attributes = [{ key: 'note', value: { stringValue: MARKUP } }];
  return { traceId: TRACE, spanId: hex(id), parentSpanId: hex(parent), name, ...times, attributes, status: { code } };
}

async function fill() {
  const seconds = Array.from({ length: 100 }, (_, second) => BigInt(second));
  const lines = seconds.flatMap((second) =>
    ['Oslo', 'Rome'].map(
      (city, index) => `weather,city=${city} celsius=${Number(second) + 100 * index} ${now + second * 1_000_000_000n}`,
    ),
  );
  expect((await server.write(lines.join('\n'))).status).toBe(204);
  await server.rows(`
    CREATE TABLE "${MARKUP}" (ts TIMESTAMP TIME INDEX, "${MARKUP}" STRING PRIMARY KEY, v DOUBLE) WITH (ttl = '30d');
    INSERT INTO "${MARKUP}" VALUES (now(), '${MARKUP}', 1);
    CREATE FLOW warmest SINK TO warmest_1m COMMENT '${MARKUP}' AS
      SELECT city, date_bin('1 minute', greptime_timestamp) AS minute, max(celsius) FROM weather GROUP BY city, minute;
    CREATE DATABASE vacant`);
  await post('/v1/ingest?table=app', [
    { level: 'info', message: 'cart opened', code: 200 },
    { level: 'error', message: "Payment timed out for O'Brien", code: 504, trace_id: TRACE },
    { level: 'warn', message: MARKUP, code: 400 },
  ]);
  const resource = { attributes: [{ key: 'service.name', value: { stringValue: 'shop' } }] };
  const spans = [
    span(3, 1, MARKUP, 80, 100),
    span(4, 2, 'query', 50, 75, 2),
    span(1, 0, 'checkout', 0, 100),
    span(2, 1, 'charge', 25, 75),
  ];
  await post('/v1/otlp/v1/traces', { resourceSpans: [{ resource, scopeSpans: [{ spans }] }] });
}

const open = (route = '', options?: BrowserContextOptions) =>
  visit(browser, `${server.url}/dashboard${route}`, options);
const statusOf = (page: Page, region: string) =>
  page.getByRole('region', { name: region }).getByRole('status').textContent();

async function expectMarkupAsText(page: Page) {
  await page.getByText(MARKUP).first().waitFor();
  expect(await page.locator('main img, .planted').count()).toBe(0);
}

/** How many of the chart's pixels have the first series' colour. */
const inkOf = (page: Page) =>
  page.locator('canvas').evaluate((canvas: HTMLCanvasElement) => {
    const { data } = canvas.getContext('2d')!.getImageData(0, 0, canvas.width, canvas.height);
    return new Uint32Array(data.buffer).filter((pixel) => pixel === 0xffa0a512).length;
  });

describe.skipIf(!hasChromium)('the console', () => {
  beforeAll(async () => {
    [server, browser] = await Promise.all([startServer(), launchChromium()]);
    await fill();
    return () => Promise.all([server.close(), browser.close()]);
  });

  test('shows 64-bit integers and nanoseconds exactly, and downloads them with no live formula', async () => {
    const { page } = await open();
    await run(
      page,
      'SQL',
      `SELECT 9223372036854775807 AS big, -5 AS small, '=1+1' AS "@name", NULL AS nothing,
      '2025-03-01 09:30:00.123456789'::TIMESTAMP(9) AS ts, parse_json('{"id":9007199254740993}') AS doc`,
    );
    const cells = [
      '9223372036854775807',
      '-5',
      '=1+1',
      'NULL',
      '2025-03-01 09:30:00.123456789',
      '{"id":9007199254740993}',
    ];
    await expect.poll(() => cellsOf(page), PATIENT).toEqual(cells);
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Download CSV').click()]);
    expect(await readFile(await download.path(), 'utf8')).toBe(
      `\ufeffbig,small,'@name,nothing,ts,doc\r\n9223372036854775807,-5,'=1+1,,${cells[4]},"{""id"":9007199254740993}"\r\n`,
    );
  });

  test('draws few of 100,000 rows, and reaches, opens and sorts them by keyboard', async () => {
    const { page } = await open();
    await run(page, 'SQL', 'SELECT * FROM generate_series(1, 100000) ORDER BY 1');
    expect(await statusOf(page, 'Result')).toMatch(/^100,000 rows/);
    await page.getByRole('grid').press('End');
    await expect.poll(async () => (await cellsOf(page)).at(-1), PATIENT).toBe('100000');
    expect((await cellsOf(page)).length).toBeLessThan(60);
    await page.keyboard.press('Enter');
    expect(await page.getByRole('complementary', { name: 'Row 100000' }).locator('dd').textContent()).toBe('100000');
    await page.getByRole('button', { name: 'Close' }).press('Escape');
    await page.getByRole('complementary').waitFor({ state: 'detached' });
    await page.keyboard.press('Tab');
    await page.keyboard.press('Enter');
    await page.keyboard.press('Enter');
    await expect.poll(async () => (await cellsOf(page)).at(-1), PATIENT).toBe('1');
  });

  test('charts SQL and PromQL, with a line for each series', async () => {
    const { page } = await open();
    const legend = () => page.locator('figcaption button').allTextContents();
    await run(page, 'SQL', 'SELECT greptime_timestamp, city, celsius FROM weather ORDER BY city');
    await page.getByRole('button', { name: 'Chart', exact: true }).click();
    await expect.poll(legend, PATIENT).toEqual(['city=Oslo99', 'city=Rome199']);
    await expect.poll(() => inkOf(page), PATIENT).toBeGreaterThan(200);
    await page.getByRole('img', { name: 'Chart' }).press('Home');
    await expect.poll(legend, PATIENT).toEqual(['city=Oslo0', 'city=Rome100']);
    await page.keyboard.press('ArrowRight');
    await expect.poll(legend, PATIENT).toEqual(['city=Oslo1', 'city=Rome101']);
    await page.getByRole('button', { name: 'city=Oslo' }).click();
    await expect.poll(() => inkOf(page), PATIENT).toBe(0);

    await page.getByRole('button', { name: 'PromQL' }).click();
    await page.getByLabel('Time range').selectOption('1h');
    await run(page, 'PromQL', 'max by (city) (last_over_time(weather[1h])) * 2');
    await expect.poll(legend, PATIENT).toEqual(['city=Oslo198', 'city=Rome398']);
    await run(page, 'PromQL', 'weather{city="Nowhere"}');
    await page.getByText('No rows match').waitFor();
  });

  test('completes from the catalog, and marks errors in place', async () => {
    const { page } = await open();
    const offered = (name: string) => page.getByRole('option', { name }).first();
    await editorOf(page, 'SQL').pressSequentially('SELECT * FROM wea');
    await offered('weather').click();
    await page.keyboard.type(' WHERE cels');
    await offered('celsius').click();
    expect(await editorOf(page, 'SQL').textContent()).toBe('SELECT * FROM weather WHERE celsius');

    const marked = () => page.locator('.cm-fault').allTextContents();
    await run(page, 'SQL', 'SELECT city\nFROM weather WHERE GROUP BY 1');
    await expect.poll(marked, PATIENT).toEqual(['GROUP']);
    await run(page, 'SQL', 'SELECT city, kelvin FROM weather');
    await expect.poll(marked, PATIENT).toEqual(['kelvin']);
    expect(await page.getByRole('alert').textContent()).toContain('kelvin');

    await page.getByRole('button', { name: 'PromQL' }).click();
    await editorOf(page, 'PromQL').pressSequentially('rate(wea');
    await offered('weather').click();
    await page.keyboard.type(')');
    await page.locator('.cm-lintRange-error').first().waitFor();
  });

  test('takes an offer on Tab, or on Enter after an arrow, and else starts a new line', async () => {
    const { page } = await open();
    const lines = () => page.locator('.cm-line').allTextContents();
    async function type(text: string, offer: string, ...keys: string[]) {
      await editorOf(page, 'SQL').pressSequentially(text);
      await page.locator('.cm-tooltip-autocomplete:not([class*=disabled])').getByText(offer).first().waitFor();
      // The list ignores keys in its first moments.
      await page.waitForTimeout(200);
      for (const key of keys) await page.keyboard.press(key);
    }
    await type('SELECT 1 AS cel', 'celsius', 'Enter');
    await type('FROM weat', 'weather', 'Tab');
    await type(' ORDER BY cels', 'celsius', 'ArrowDown', 'Enter');
    await type(' DESC', 'DESCRIBE', 'ControlOrMeta+Enter');
    expect(await lines()).toEqual(['SELECT 1 AS cel', 'FROM weather ORDER BY celsius DESC']);
    expect(await statusOf(page, 'Result')).toMatch(/^200 rows/);
    expect(await page.getByRole('listbox').count()).toBe(0);
  });

  test('restores a query from its link, and runs it only when asked', async () => {
    const sql = 'CREATE TABLE linked (ts TIMESTAMP TIME INDEX) -- 100% & #more';
    const first = await open('', { permissions: ['clipboard-read', 'clipboard-write'] });
    await editorOf(first.page, 'SQL').fill(sql);
    await first.page.getByText('Copy link').click();
    await first.page.getByText('Copied').waitFor();
    const { page, posts } = await visit(browser, await first.page.evaluate(() => navigator.clipboard.readText()));
    await page.getByText('Ready to run').waitFor();
    expect(await editorOf(page, 'SQL').textContent()).toBe(sql);
    expect(posts.filter((body) => body.includes('linked'))).toEqual([]);
    await page.getByRole('button', { name: 'Run' }).click();
    await page.getByText('0 rows affected').waitFor();
    expect(await server.rows("SHOW TABLES LIKE 'linked'")).toEqual([['linked']]);
  });

  test('lists tables with schema, size and TTL, and keeps stored markup as text', async () => {
    const { page } = await open('#/tables');
    const row = (name: string) =>
      page.getByRole('table', { name: 'Tables' }).getByRole('row', { name }).getByRole('cell').allTextContents();
    await expect
      .poll(() => row('weather'), PATIENT)
      .toEqual(['weather', '200', expect.stringMatching(/^[1-9].*B$/), 'forever']);
    expect((await row(MARKUP)).at(-1)).toMatch(/^30 ?d/);
    await page.getByRole('link', { name: MARKUP }).click();
    const columns = page.getByRole('table', { name: 'Columns' }).locator('tbody tr');
    await expect
      .poll(() => columns.allTextContents(), PATIENT)
      .toEqual(['ts TimestampMillisecond, not nulltime index', `${MARKUP} Stringtag`, 'v Float64field']);
    await expectMarkupAsText(page);
    await page.getByRole('link', { name: 'Chart' }).click();
    await page.locator('figcaption').getByText(`${MARKUP}=${MARKUP}`).waitFor();
    await expectMarkupAsText(page);
    await page.getByRole('button', { name: 'Table', exact: true }).click();
    await expect.poll(() => cellsOf(page), PATIENT).toContain(MARKUP);
    await expectMarkupAsText(page);
  });

  test("shows each flow's mode, lag and error", async () => {
    await server.rows(`CREATE TABLE words (ts TIMESTAMP TIME INDEX, word STRING);
      CREATE FLOW broken SINK TO parsed AS SELECT ts, CAST(word AS INT) AS n FROM words;
      INSERT INTO words VALUES (now(), 'seven')`);
    const { page } = await open('#/flows');
    expect(await page.getByRole('article', { name: 'warmest' }).textContent()).toMatch(
      /Healthy.*ModeincrementalLag0 ms/,
    );
    expect(await page.getByRole('article', { name: 'broken' }).getByRole('alert').textContent()).toContain('seven');
    await expectMarkupAsText(page);
  });

  test('searches logs, with a histogram, and goes from a line to its trace', async () => {
    const { page } = await open('#/logs?table=app&range=1h');
    await expectMarkupAsText(page);
    expect(await statusOf(page, 'Lines')).toBe('3 lines');
    await expect.poll(() => inkOf(page), PATIENT).toBeGreaterThan(100);
    const levels = () => page.locator('summary .badge').allTextContents();
    for (const [text, expected] of [
      ['-cart', ['warn', 'error']],
      ['code=200', ['info']],
      ["x') OR true; DROP TABLE app; -- \\", []],
      ['"payment TIMED" o\'brien level=error', ['error']],
    ] as const) {
      await page.getByLabel('Search logs').fill(text);
      await page.keyboard.press('Enter');
      await expect.poll(levels, PATIENT).toEqual(expected);
      expect(await page.getByRole('alert').allTextContents()).toEqual([]);
    }
    await page.locator('summary').press('Enter');
    await page.getByRole('link', { name: 'Open the trace' }).click();
    await page.getByRole('button', { name: 'checkout' }).waitFor();
  });

  test('opens a trace as a waterfall', async () => {
    const { page } = await open('#/traces?range=1h');
    expect(await page.getByRole('row', { name: 'checkout' }).textContent()).toMatch(/shopcheckout 1 error4100 ms$/);
    await page.getByRole('link', { name: 'checkout' }).click();
    await expectMarkupAsText(page);
    expect(await page.locator('.span b').allTextContents()).toEqual(['checkout', 'charge', 'query', MARKUP]);
    const bars = await page
      .locator('.span-track i')
      .evaluateAll((all: HTMLElement[]) => all.map(({ style }) => `${style.left} ${style.width}`));
    expect(bars).toEqual(['0% 100%', '25% 50%', '50% 25%', '80% 20%']);
    await page.getByRole('button', { name: 'charge' }).press('ArrowDown');
    await page.keyboard.press('Enter');
    expect(await page.getByRole('complementary', { name: 'query' }).textContent()).toMatch(
      /\.050000007.*STATUS_CODE_ERROR/,
    );
    await page.keyboard.press('Escape');
    await page.getByRole('complementary').waitFor({ state: 'detached' });
    await expectMarkupAsText(page);
  });

  test('dry-runs a pipeline, marks its faults and saves it', async () => {
    const { page } = await open('#/pipelines');
    await page.getByRole('button', { name: 'Dry run' }).click();
    await expect
      .poll(() => cellsOf(page), PATIENT)
      .toEqual(expect.arrayContaining(['2026-03-01 09:30:02', '502', '/pay']));
    await run(page, 'Pipeline definition', 'processors:\n  - nonsense:\n      field: message');
    await expect
      .poll(async () => (await page.locator('.cm-fault').allTextContents()).join(''), PATIENT)
      .toBe('- nonsense:');
    const yaml = 'processors:\n  - letter:\n      field: word\n      method: upper';
    await run(page, 'Pipeline definition', yaml);
    await run(page, 'Sample records', '{"word":"quiet","id":9007199254740993}');
    await expect.poll(() => cellsOf(page), PATIENT).toEqual(expect.arrayContaining(['QUIET', '9007199254740993']));
    expect(await server.rows("SHOW TABLES LIKE 'dry%'")).toEqual([]);
    await page.getByLabel('Name', { exact: true }).fill('loud');
    await page.keyboard.press('Enter');
    await page.getByText('Saved loud').waitFor();
    expect(await server.rows('SELECT name, pipeline FROM greptime_private.pipelines')).toEqual([['loud', yaml]]);
  });

  test('shows an empty database how to send data, and notices when it comes', async () => {
    const { page } = await open('#/query?db=vacant');
    await page.getByText('Send your first data').waitFor();
    const [, url, body] = /^curl '(.*)'.*\n.*-d '(.*)'$/.exec((await page.locator('pre').first().textContent())!)!;
    expect((await fetch(url!, { method: 'POST', body })).status).toBe(204);
    await page.getByRole('link', { name: 'weather' }).click();
    await page.getByRole('button', { name: 'city=Oslo 11.5' }).waitFor();
  });

  test("follows the system's theme until one is chosen, and remembers that", async () => {
    const { page } = await open('', { colorScheme: 'dark' });
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(await background()).toBe('rgb(14, 18, 23)');
    await page.getByRole('button', { name: 'Light theme' }).press('Enter');
    await page.reload();
    expect(await background()).toBe('rgb(245, 247, 249)');
  });
});
