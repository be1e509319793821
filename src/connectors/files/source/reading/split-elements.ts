import { invalidOption, isFatal } from '../../../../../actors/contracts/errors.ts';
import { displayPath, halfReadFileVanished, unreadFileVanished } from '../input/file-errors.ts';
import { type FileSplit, NO_STAMP, type TextSplit } from '../input/file-split.ts';
import { isColumnar } from '../../../../formats/format.ts';
import type { FileElement, FileElements } from './file-element.ts';
import { GroupReader } from './group-reader.ts';
import { isSettled } from '../input/input-file.ts';
import { codeOf } from '../../../../disk/disk-errors.ts';
import type { ReadingSettings } from './reading-settings.ts';
import { MAX_BLOCK_BYTES, textElements } from './text-elements.ts';

/** Gives all that is left of a split, once its file is seen to be the one that the split speaks of. */
export function splitReading<T>(
  settings: ReadingSettings<T>,
  maxBlockBytes = MAX_BLOCK_BYTES,
): (split: FileSplit) => FileElements<T> {
  const groups = new GroupReader<T>(settings.limits);
  return async function* (split) {
    const syntax = settings.syntaxOf(split.format);
    const file = await settings.openFile(split.path, settings.signal);
    if (!file) return yield* 'group' in split ? [{ type: 'handed-back' } as const] : elementsOfVanished<T>(split);
    const isGrowing = !('group' in split) && !split.range && !isSettled(file, settings.settleMs);
    let isOpened = false;
    try {
      let elements: FileElements<T>;
      if ('group' in split && isColumnar(syntax)) elements = groups.elements(split, file, syntax);
      else if ('group' in split || isColumnar(syntax)) throw otherFormat(split);
      else elements = textElements(split, file, { ...settings, syntax, isGrowing, maxBlockBytes });
      for await (const element of elements) {
        isOpened = true;
        yield element;
      }
    } catch (error) {
      // What is wrong with a file that is being written may be only that its rest is missing.
      if (!isGrowing || isOpened || !isFatal(error) || codeOf(error) === 'INPUT_CHANGED') throw error;
      if (split.position === 0) yield { type: 'opened', end: file.size, stamp: file.stamp, storedShare: 1 };
      yield { type: 'held-back' };
    } finally {
      await file.close();
    }
  };
}

function otherFormat({ path, format }: FileSplit): Error {
  return invalidOption(
    `${displayPath(path)} was found as ${format}, and the job now has another format. ` +
      'Give that format again, or start over with a new state (--fresh).',
  );
}

function elementsOfVanished<T>(split: TextSplit): FileElement<T>[] {
  if (split.range) return [{ type: 'handed-back' }];
  if (split.position === split.end) return [];
  if (split.position === split.readBefore) {
    return [{ type: 'warning', message: `${displayPath(split.path)} was removed before its new part was read.` }];
  }
  if (split.position > 0) throw halfReadFileVanished(split.path);
  return [
    { type: 'warning', message: unreadFileVanished(split.path) },
    { type: 'opened', end: 0, stamp: NO_STAMP, storedShare: 1 },
  ];
}
