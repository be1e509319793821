// The `browser` field of package.json puts this file in the place of each one that needs Node.
import { type FatalError, invalidOption } from '../../actors/contracts/errors.ts';

function needsNode(what: string, wayOut: string): FatalError {
  return invalidOption(`${what} needs Node, and this bundle was made for a browser. ${wayOut}`);
}

export function importJob(): never {
  throw needsNode("A job that is given as a module's URL", 'Import the job, and pass it itself.');
}

export function directoryStore(): never {
  throw needsNode('A directory as state', 'Pass memoryStore(), or a checkpoint store of your own.');
}

export class ThreadHost {
  constructor() {
    throw needsNode('More than one thread', "Run readers in Web Workers with 'headwater/actors'.");
  }
}
