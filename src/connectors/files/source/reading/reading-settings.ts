import type { Syntax } from '../../../../formats/format.ts';
import type { Limits } from '../../../../formats/limits.ts';
import type { InputFile } from '../input/input-file.ts';

/** What the enumerator and the readers of one source share. */
export interface ReadingSettings<T = unknown> {
  readonly limits: Limits;
  /** Only when watching: how long a file must be left alone before its writer is taken to be done. */
  readonly settleMs: number | undefined;
  readonly signal: AbortSignal;
  syntaxOf(format: string): Syntax<T>;
  /** `undefined` if the file is gone. */
  readonly openFile: (path: string, signal: AbortSignal) => Promise<InputFile | undefined>;
  /** Called when an enumerator or a reader closes. Others may still open files afterwards. */
  release?(): Promise<void>;
}
