// Loaded with --import: prints the process's peak resident memory in megabytes as it ends.
import { existsSync, readFileSync, writeSync } from 'node:fs';

const STATUS_FILE = '/proc/self/status';

function peakKibibytes(): number {
  // On Linux, maxRSS starts at what the parent used when it forked.
  if (!existsSync(STATUS_FILE)) return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(STATUS_FILE, 'utf8'))?.[1]);
}

process.on('exit', () => writeSync(1, `${(peakKibibytes() * 1024) / 1e6}\n`));
