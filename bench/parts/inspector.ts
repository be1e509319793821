import { spawn } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Browser, Page } from 'playwright-core';
import { startChromium } from '../../test/servers/chromium.ts';
import { type Input, writeEvents } from '../event-files.ts';
import { type Finding, inTurn, median, type PartSettings, ratios } from '../findings.ts';
import { digestOfOutput } from '../line-digest.ts';
import { program } from '../trial.ts';

/** Returns once the page is drawn, as it is for someone who has it open. */
async function openPage(browser: Browser, url: string): Promise<Page> {
  const page = await browser.newPage({ viewport: { width: 1440, height: 1200 } });
  await page.goto(url);
  await page.locator('.statechart [data-state="alive"]').waitFor();
  await page.screenshot();
  return page;
}

/** The time counts only if the output is right, and the page has followed the job to its end. */
async function secondsOfJob(directory: string, input: Input, threads: number, browser?: Browser): Promise<number> {
  const cwd = join(directory, 'trial');
  mkdirSync(cwd);
  const env = { ...process.env, BENCH_INPUT: input.path };
  const args = [...program('inspected'), String(threads), browser ? 'with' : 'without'];
  const job = spawn(process.execPath, args, { cwd, env, stdio: ['pipe', 'pipe', 'inherit'] });
  let page: Page | undefined;
  let seconds = NaN;
  let linesToWaitFor = browser ? 2 : 1;
  try {
    for await (const line of createInterface(job.stdout)) {
      if (browser && line.startsWith('http')) page = await openPage(browser, line);
      if (--linesToWaitFor === 0) job.stdin.end('\n');
      seconds = Number(line);
    }
    if (Number.isNaN(seconds)) throw new Error(`node ${args.join(' ')} did not finish.`);
    await page?.locator('#job-state', { hasText: 'finished' }).waitFor();
  } finally {
    job.kill();
    await page?.close();
  }
  const written = await digestOfOutput(join(cwd, 'out'));
  if (written !== input.expected) throw new Error(`node ${args.join(' ')} wrote ${written}, not ${input.expected}.`);
  rmSync(cwd, { recursive: true });
  return seconds;
}

export async function inspectorCost({ directory, rows, rounds }: PartSettings): Promise<Finding[]> {
  const input = await writeEvents(directory, 'jsonl', rows);
  const browser = await startChromium();
  const findings: Finding[] = [];
  try {
    for (const threads of [1, 2]) {
      const [alone, watched] = await inTurn(rounds, [
        () => secondsOfJob(directory, input, threads),
        () => secondsOfJob(directory, input, threads, browser),
      ]);
      findings.push({
        what: `With the page open, ${threads === 1 ? 'one thread' : 'two threads'}, against without`,
        values: ratios(alone!, watched!),
        unit: '×',
        target: ['at least', 0.95],
        detail: `${median(alone!).toFixed(2)} s / ${median(watched!).toFixed(2)} s`,
      });
    }
  } finally {
    await browser.close();
  }
  return findings;
}
