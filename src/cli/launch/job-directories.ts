import { existsSync } from 'node:fs';
import { readdir, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { FatalError } from '../../../actors/contracts/errors.ts';
import { reasonOf } from '../../disk/disk-errors.ts';
import { makeDirectoryDurably } from '../../disk/durable-steps.ts';
import { nodeFileSystem } from '../../disk/node-file-system.ts';
import { parseDataName, STAGING } from '../../connectors/files/sink/output/file-names.ts';
import { outputUnwritable } from '../../connectors/files/sink/output/output-errors.ts';

/** Makes a job's directories before it starts, so that they can be taken back if it never does. */
export class JobDirectories {
  /** Parents first. */
  readonly #made: string[] = [];

  /** Outputs first: the state often lies inside one, and the fault is then the output's. */
  async make(outputs: readonly string[], state: string | undefined): Promise<void> {
    for (const output of outputs) {
      await this.#makeOne(join(output, STAGING)).catch((cause: unknown) => {
        throw outputUnwritable(output, cause);
      });
    }
    if (state === undefined) return;
    await this.#makeOne(state).catch((cause: unknown) => {
      const message = `Cannot keep the state in ${state}: ${reasonOf(cause)}. Fix that, or give another --state.`;
      throw new FatalError(message, { code: 'STATE_UNUSABLE', cause });
    });
  }

  /** Stops at the first that is not empty, which is the state of a job that did start. */
  async removeUnused(): Promise<void> {
    try {
      for (const directory of this.#made.toReversed()) if (existsSync(directory)) await rmdir(directory);
    } catch {
      // The failure that led here is the one to report.
    }
  }

  async #makeOne(directory: string): Promise<void> {
    const missing: string[] = [];
    for (let path = directory; !existsSync(path) && dirname(path) !== path; path = dirname(path)) missing.unshift(path);
    this.#made.push(...missing);
    await makeDirectoryDurably(nodeFileSystem, directory);
  }
}

/** In partitions' folders too. */
export async function countDataFiles(directory: string): Promise<number> {
  let count = 0;
  for (const entry of await readdir(directory, { withFileTypes: true })) {
    if (entry.isDirectory() && entry.name.includes('=')) count += await countDataFiles(join(directory, entry.name));
    else if (parseDataName(entry.name)) count++;
  }
  return count;
}
