import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { JOB_WINDOW } from '../../../dist/actors/contracts/job-window.js';
import { fileSource } from '../../../dist/src/connectors/files/index.js';
import { from, start } from '../../../dist/src/index.js';
import { startChromium } from '../../servers/chromium.ts';
import { until, workspace } from '../../src/cli/command.ts';
import { halfwayJob, inspected, PATIENTLY } from '../../src/inspector/inspected-job.ts';

let browser;
beforeAll(async () => {
  browser = await startChromium();
});
afterAll(() => browser?.close());

/** Fails the test if the page throws, breaks its policy, or asks anything of another origin. */
async function open(url, options) {
  const page = await browser.newPage({ viewport: { width: 1400, height: 900 }, ...options });
  const complaints = [];
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('console', (message) => message.type() === 'error' && complaints.push(message.text()));
  page.on(
    'request',
    (request) => new URL(request.url()).origin === new URL(url).origin || complaints.push(request.url()),
  );
  onTestFinished(async () => {
    await page.close();
    expect(complaints).toEqual([]);
  });
  await page.goto(url);
  const texts = (selector) => page.locator(selector).allTextContents();
  return {
    page,
    texts,
    shows: (selector) => expect.poll(() => texts(selector), PATIENTLY),
    press: (name) => page.getByRole('button', { name, exact: true }).click(),
  };
}

const LIT = '.statechart .leaf.lit > text';

test('the split of a reader that is killed goes back to the enumerator, and on to another reader', async () => {
  const { running, letGo } = halfwayJob(['a', 'b', 'c', 'd'], { downMs: 600_000 });
  const { url } = await inspected(running, { faults: true });
  const { texts, shows, press } = await open(url);
  await shows('.split .share').toEqual(['50%', '50%']);
  await shows(LIT).toEqual(['waitingForInput']);
  const [[ofHealthy], [ofVictim]] = [
    await texts('[data-holder="reader 0"] .id'),
    await texts('[data-holder="reader 1"] .id'),
  ];

  await press('Kill reader 1');
  await shows('[data-holder="enumerator"] .chip').toEqual([ofVictim]);
  await shows('[data-holder="reader 1"] .pill').toEqual(['restarting']);
  await shows('.split .id').toEqual([ofHealthy]);
  await shows('#sequence li:is(.failure, .recovery) span').toEqual(['reader 1 failed', `gives back ${ofVictim}`]);
  await shows('#problems b').toEqual(['reader 1 of orders']);

  letGo(...['a', 'b', 'c', 'd'].filter((id) => id !== ofVictim));
  await shows('[data-holder="reader 0"] :is(.id, .tag, .share)').toEqual([ofVictim, '↩ reader 1', '50%']);
});

test('a reader and the enumerator are killed and recover, and the job finishes exactly', async () => {
  const { running, letGo, output, expected } = halfwayJob(['a', 'b', 'c', 'd']);
  const { url, close } = await inspected(running, { faults: true });
  const { page, shows, press } = await open(url);
  await shows('.split .share').toEqual(['50%', '50%']);

  await press('Kill reader 1');
  await shows('#sequence li.recovery span').toEqual([
    expect.stringMatching(/^gives back [ab]$/),
    'restart',
    'registers',
  ]);
  await shows('.split .share').toEqual(['50%', '50%']);
  await press('Take a checkpoint');
  await shows('[data-figure="Committed"] .value').toEqual(['10']);
  await shows('#checkpoints .ends span').toContain('#1');
  await press('Kill the enumerator');
  await shows('#sequence li.recovery span').toContain('restart and replay');
  await page.getByRole('button', { name: /^Source coordinator/ }).click();
  await shows(LIT).toEqual(['enumerating', 'unlimited', 'unaligned']);
  await page.getByRole('button', { name: /^Subtask 0/ }).click();
  await shows(LIT).toEqual([expect.toBeOneOf(['takingSplits', 'toldNoMore'])]);

  letGo();
  expect(await running.done).toMatchObject({ status: 'finished', restarts: 2 });
  expect(output()).toEqual(expected);
  await close();
  await shows('.notice').toEqual([expect.stringContaining('has closed')]);
  await shows('#job-state, [data-place="finished"] b, [data-figure="Committed"] .value').toEqual([
    'finished',
    '40',
    '4',
  ]);
});

test('a trace is replayed forwards and backwards', async () => {
  const space = workspace();
  await space.run('simulate', '--seed', '42', '--runs', '1', '--trace', 'trace.json');
  const { printed } = space.start(['inspect', 'trace.json']);
  await until(() => printed.stdout.includes('\n'));
  const { page, texts, shows, press } = await open(printed.stdout.trim());
  const everything = '.figures, #splits, #sequence, #actors nav, .lit > text';
  await shows('#job-state').toEqual(['starting']);
  const atFirst = await texts(everything);

  const framed = async (step) => {
    const response = page.waitForResponse(/\/frame\?/);
    await step();
    return (await response).json();
  };
  await framed(() => press('Next fault'));
  await shows('.words').toEqual([expect.stringContaining('FAULT')]);
  const { arrows } = await framed(() => press('Last'));
  const { trial } = JSON.parse(readFileSync(space.pathOf('trace.json'), 'utf8'));
  const records = trial.sources.flatMap(({ splits }) => splits.flatMap(({ timestamps }) => timestamps));
  await shows('[data-figure="Committed"] .value').toEqual([String(records.length)]);
  await shows('#sequence li span').toEqual(arrows.entries.map(({ label }) => label));

  const [atLast] = await texts('.controls > span');
  await page.keyboard.press('ArrowLeft');
  await shows('.controls > span').not.toEqual([atLast]);
  await press('Forward');
  await shows('.controls > span').toEqual([atLast]);
  await press('First');
  await shows(everything).toEqual(atFirst);
  await press('Play');
  await shows('#job-state').toEqual(['running']);
  expect(await page.getByRole('button', { name: /Kill|checkpoint$/ }).count()).toBe(0);
});

test('a file, a job, a source and an error that are named like HTML tags are shown as text', async () => {
  const tag = '<img src=x onerror=alert(1)>';
  const space = workspace({ [`${tag}.txt`]: 'one\n' });
  let failures = 0;
  let letGo;
  const held = new Promise((resolve) => (letGo = resolve));
  const job = from(fileSource(space.directory), { name: `${tag}/0#0@1` }).forEachBatch(async () => {
    if (failures++ === 0) throw new Error(tag);
    await held;
  });
  const running = start(job, { name: tag, restart: { delay: 1 } });
  const { page, shows } = await open((await inspected(running)).url);
  await shows('h1, #problems .message').toEqual([tag, tag]);
  await shows('.split .id, .chip').toEqual([expect.stringContaining(`${tag}.txt`)]);
  await shows('#sequence li span').toContainEqual(expect.stringContaining(`gives back ${tag}.txt`));
  await shows(LIT).toHaveLength(1);
  letGo();
  await running.done;
  await shows('.chip.finished').toEqual([expect.stringContaining(`${tag}.txt`)]);
  expect(await page.locator('img').count()).toBe(0);
  expect(await page.getByRole('button', { name: /Kill/ }).count()).toBe(0);
});

test('without the token the page only looks; it fits a phone, finds a split, and lists the members of a cluster', async () => {
  const { running } = halfwayJob(['north', 'south']);
  const members = [{ id: 'm1', host: 'alpha', isCoordinator: true, readers: [{}, {}] }];
  // As on a member that is not the coordinator, no mail is heard.
  const member = {
    ...running,
    status: () => ({ ...running.status(), members }),
    [JOB_WINDOW]: { ...running[JOB_WINDOW], watchMail: () => () => undefined },
  };
  const { origin } = await inspected(member, { faults: true });
  const { page, shows } = await open(origin, { viewport: { width: 360, height: 700 }, colorScheme: 'dark' });
  await shows('.split .share').toEqual(['50%', '50%']);
  await shows('[data-place]').toEqual(['2 with readers', '0 waiting']);
  await shows('#members li').toEqual(['alpham12 readerscoordinator']);
  await shows('.notice').toEqual([expect.stringContaining('Read only')]);
  await shows('button:is(.primary, .danger):disabled').toEqual(['Take a checkpoint', 'Kill', 'Kill', 'Kill']);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(360);
  await page.getByRole('searchbox').fill('sou');
  await shows('.split .id').toEqual(['south']);
  await running.checkpoint();
  await shows('#checkpoints .ends span').toContain('#1');
});
