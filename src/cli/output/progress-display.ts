import type { RunningJob } from '../../../actors/contracts/running-job.ts';
import { ProgressMeter } from './progress-meter.ts';

const SAMPLE_PERIOD_MS = 200;
const FIRST_PLAIN_LINE_MS = 2000;
const PLAIN_LINE_PERIOD_MS = 10_000;
const ERASE_LINE = '\r\x1b[K';

interface Display {
  show(line: string): void;
  close(): void;
}

/** Shows progress on standard error until the function that it returns is called. */
export function showProgress(job: RunningJob): () => void {
  const display = process.stderr.isTTY && process.env.TERM !== 'dumb' ? redrawnLine() : plainLines();
  const meter = new ProgressMeter();
  const timer = setInterval(() => display.show(meter.measure(performance.now(), job.status())), SAMPLE_PERIOD_MS);
  return () => {
    clearInterval(timer);
    display.close();
  };
}

function plainLines(): Display {
  let dueMs = performance.now() + FIRST_PLAIN_LINE_MS;
  return {
    show(line) {
      if (performance.now() < dueMs) return;
      dueMs = performance.now() + PLAIN_LINE_PERIOD_MS;
      process.stderr.write(`${line}\n`);
    },
    close: () => undefined,
  };
}

function redrawnLine(): Display {
  const draw = process.stderr.write.bind(process.stderr);
  let isDrawn = false;
  const erase = (): void => {
    if (isDrawn) draw(ERASE_LINE);
    isDrawn = false;
  };
  // Whatever else is printed, by the job too, must not land on the end of the line.
  for (const stream of [process.stdout, process.stderr].filter(({ isTTY }) => isTTY)) {
    const write = stream.write.bind(stream) as (...parts: unknown[]) => boolean;
    stream.write = (...parts: unknown[]) => {
      erase();
      return write(...parts);
    };
  }
  return {
    show(line) {
      // A line that wraps cannot be erased.
      draw(ERASE_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
      isDrawn = true;
    },
    close: erase,
  };
}
