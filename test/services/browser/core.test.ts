import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, afterEach, beforeAll, expect, it } from 'vitest';
import { bundle } from '../../package/browser/bundle.ts';
import { EVERY_SQUARE_ONCE, itRunsJobs } from '../../package/browser/trials.ts';
import { startChromium } from '../../servers/chromium.ts';

const printed = [];
let browser, server, page;

beforeAll(async () => {
  const scripts = { '/page.js': await bundle('page.js'), '/worker.js': await bundle('worker.js') };
  server = createServer(({ url }, response) => {
    response.setHeader('content-type', url in scripts ? 'text/javascript' : 'text/html');
    response.end(scripts[url] ?? '<!doctype html><script src="/page.js"></script>');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  browser = await startChromium();
  page = await browser.newPage();
  page.on('console', (message) => printed.push(message.text())).on('pageerror', (error) => printed.push(error));
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
});

afterEach(() => expect(printed.splice(0)).toEqual([]));

afterAll(async () => {
  await browser?.close();
  server?.close();
});

itRunsJobs((name) => page.evaluate((name) => trials[name](), name));

it('runs readers in Web Workers', async () => {
  expect(await page.evaluate(() => trials.workers('/worker.js'))).toEqual({ ...EVERY_SQUARE_ONCE, restarts: 0 });
});
