import { damaged, located } from '../../../../bytes/content-errors.ts';
import type { ColumnarFile, ColumnarSyntax, RandomAccessFile } from '../../../../formats/columnar-syntax.ts';
import { ChangedWhileReadError, displayPath } from '../input/file-errors.ts';
import type { GroupSplit } from '../input/file-split.ts';
import type { Limits } from '../../../../formats/limits.ts';
import type { FileElements } from './file-element.ts';
import { hasFingerprint, type InputFile, readExactly } from '../input/input-file.ts';

/** `current` gives the file in whichever handle is open by then. */
export function randomAccess(current: () => InputFile): RandomAccessFile {
  const { path, size } = current();
  async function readRange(offset: number, length: number): Promise<Uint8Array> {
    const file = current();
    const bytes = await readExactly(file, offset, length);
    // Bytes that are read out of order cannot show that the file was overwritten meanwhile.
    if (await file.isOverwritten?.()) throw new ChangedWhileReadError(path);
    return bytes;
  }
  return { name: displayPath(path), size, readRange };
}

/** Reads row groups, one at a time. It keeps the last footer, since a file's groups mostly come in a row. */
export class GroupReader<T> {
  readonly #limits: Limits;
  #file!: InputFile;
  #latest: { readonly key: string; readonly columnar: ColumnarFile<T> } | undefined;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  async *elements(split: GroupSplit, file: InputFile, syntax: ColumnarSyntax<T>): FileElements<T> {
    const { size, checksum } = split.file;
    const key = `${file.stamp} ${checksum} ${file.path}`;
    this.#file = file;
    if (this.#latest?.key !== key) {
      const isSame = file.stamp === split.stamp || (await hasFingerprint(file, size, checksum));
      if (!isSame) return yield { type: 'handed-back' };
      const access = randomAccess(() => this.#file);
      this.#latest = { key, columnar: await syntax.open(access, this.#limits) };
    }
    const { index, firstRow } = split.group;
    if (split.position === split.end) return;
    let position = split.position;
    for await (const rows of this.#latest.columnar.readGroup(index, position - firstRow)) {
      position += rows.length;
      if (position > split.end) break;
      if (rows.length > 0) yield { type: 'rows', rows };
    }
    if (position !== split.end) throw wrongRowCount(split);
  }
}

function wrongRowCount({ path, group }: GroupSplit): Error {
  return located(displayPath(path), damaged(`group ${group.index + 1} does not hold as many rows as the footer says`));
}
