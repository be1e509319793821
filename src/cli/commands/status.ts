import { explain } from '../output/explanation.ts';
import { say } from '../output/messages.ts';
import { printable } from '../output/printable.ts';
import { findStates } from '../state/state-search.ts';
import { readStatus } from '../status/state-status.ts';
import { statusLines } from '../status/status-text.ts';

export interface StatusOptions {
  readonly name?: string;
  readonly json?: true;
}

export async function status(text: string, { name, json }: StatusOptions): Promise<void> {
  for (const [index, place] of (await findStates('STATE', text, name)).entries()) {
    try {
      const found = await readStatus(place);
      const lines = json
        ? [JSON.stringify(found)]
        : [...(index > 0 ? [''] : []), ...statusLines(found, place.description)];
      process.stdout.write(`${lines.map(printable).join('\n')}\n`);
    } catch (error) {
      // One damaged state must not hide the others.
      say(`error: ${explain(error)}`);
      process.exitCode = 1;
    }
  }
}
