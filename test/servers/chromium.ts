import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

/** Left to itself, Chromium calls home at every start. */
const ARGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

function findChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const found =
    process.env.HEADWATER_CHROMIUM ??
    NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find((path) => existsSync(path));
  if (found) return found;
  throw new Error('Chromium is not on the PATH. Install it (apt-get install chromium), or set HEADWATER_CHROMIUM.');
}

/** Starts the machine's own Chromium, headless. `browser` is Playwright's. */
export async function startChromium() {
  const browser = await chromium.launch({ executablePath: findChromium(), args: ARGS });
  return { browser, stop: () => browser.close() };
}
