import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** The shares of the output between which the rate counts as steady: after the warm-up, and before a reader runs dry. */
const STEADY = { from: 0.3, to: 0.9 };

/** Watches a process and its output directory from outside, so that both systems are measured in one way. */
export class Observer {
  peakMegabytes = NaN;
  firstCommitSeconds: number | undefined;
  readonly #startMs = performance.now();
  readonly #output: string;
  readonly #bytesByInode = new Map<number, number>();
  readonly #progress = [{ seconds: 0, bytes: 0 }];

  constructor(output: string) {
    this.#output = output;
  }

  get seconds(): number {
    return (performance.now() - this.#startMs) / 1000;
  }

  /** The kernel keeps the peak, so only growth after the last look is missed. */
  lookAtMemory(pid: number): void {
    const kibibytes = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
    if (kibibytes) this.peakMegabytes = (Number(kibibytes) * 1024) / 1e6;
  }

  lookAtOutput(): void {
    const { seconds } = this;
    if (this.#namesIn(this.#output).some((name) => !name.startsWith('.'))) this.firstCommitSeconds ??= seconds;
    const bytes = [...this.#bytesByInode.values()].reduce((sum, size) => sum + size, 0);
    this.#progress.push({ seconds, bytes });
  }

  /** How long the whole input would take at the steady rate. Staged bytes count, so the timing of commits does not. */
  get steadySeconds(): number {
    return (this.#secondsUntil(STEADY.to) - this.#secondsUntil(STEADY.from)) / (STEADY.to - STEADY.from);
  }

  #secondsUntil(share: number): number {
    const bytes = share * this.#progress.at(-1)!.bytes;
    const index = this.#progress.findIndex((sample) => sample.bytes >= bytes);
    const [before, after] = [this.#progress[index - 1]!, this.#progress[index]!];
    return before.seconds + ((after.seconds - before.seconds) * (bytes - before.bytes)) / (after.bytes - before.bytes);
  }

  /** Notes the sizes on its way, by inode, since a commit gives a file another name. */
  #namesIn(directory: string): string[] {
    let names: string[];
    try {
      names = readdirSync(directory);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
      throw error;
    }
    for (const name of names) {
      const found = statSync(join(directory, name), { throwIfNoEntry: false });
      if (found?.isDirectory()) this.#namesIn(join(directory, name));
      else if (found) this.#bytesByInode.set(found.ino, found.size);
    }
    return names;
  }
}
