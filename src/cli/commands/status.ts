import { checkLocalPath } from '../option-values.ts';
import { explain } from '../output/explanation.ts';
import { say } from '../output/messages.ts';
import { printable } from '../output/printable.ts';
import { findStates } from '../status/state-search.ts';
import { readStatus } from '../status/state-status.ts';
import { statusLines } from '../status/status-text.ts';

export async function status(path: string, { json }: { readonly json?: true }): Promise<void> {
  checkLocalPath('STATE', path);
  for (const [index, directory] of (await findStates(path)).entries()) {
    try {
      const found = await readStatus(directory);
      const lines = json ? [JSON.stringify(found)] : [...(index > 0 ? [''] : []), ...statusLines(found)];
      process.stdout.write(`${lines.map(printable).join('\n')}\n`);
    } catch (error) {
      // One damaged state must not hide the others.
      say(`error: ${explain(error)}`);
      process.exitCode = 1;
    }
  }
}
