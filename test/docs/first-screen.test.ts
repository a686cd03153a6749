import { expect, onTestFinished, test } from 'vitest';
import { hasChromium, launchChromium, PATIENT, visit } from '../console/browser.ts';
import { startServer } from '../support/server.ts';
import { pages } from './pages.ts';
import { startReader } from './reader.ts';

test.skipIf(!hasChromium)("the README's first screen leads from a file to its chart", async () => {
  const server = await startServer({ flags: ['--demo'] });
  onTestFinished(server.close);
  const reader = await startReader(server);
  onTestFinished(reader.close);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());

  const load = pages[0]!.blocks.find(({ text }) => text.includes('millrace import'))!;
  expect(await reader.run(load)).toMatchObject({ code: 0 });
  const { page } = await visit(browser, `${server.url}/dashboard`);
  await page.getByRole('link', { name: 'rooms' }).click();
  const legend = async () => (await page.locator('figcaption button').allTextContents()).sort();
  await expect
    .poll(legend, PATIENT)
    .toEqual(['attic', 'cellar', 'kitchen'].map((room) => expect.stringContaining(`room=${room}`)));
});
