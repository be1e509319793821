import type { Layout } from '../../../../formats/text-syntax.ts';
import type { Block } from './block-reader.ts';
import type { TextFile } from './text-file.ts';

export interface TextElement<T> {
  readonly type: 'records';
  readonly block: Block;
  readonly text: TextFile<T>;
  readonly layout: Layout | undefined;
}

/** What a fetcher queues for its reader. The last of every split is `closed`. */
export type FileElement<T> =
  | TextElement<T>
  | { readonly type: 'rows'; readonly rows: readonly T[] }
  /** `storedShare` is the stored bytes for each byte of text. */
  | { readonly type: 'opened'; readonly end: number; readonly stamp: number; readonly storedShare: number }
  /** Bytes that give no record. The first `known` of them lie before the split's position. */
  | { readonly type: 'passed'; readonly block: Block; readonly known: number }
  /** No later element of the split has bytes in this buffer. */
  | { readonly type: 'spent'; readonly buffer: Buffer }
  | { readonly type: 'handed-back' | 'held-back' | 'closed' }
  /** A note tells of a guess, of which a reader gives only so many. */
  | { readonly type: 'warning' | 'note'; readonly message: string };

export type FileElements<T> = AsyncGenerator<FileElement<T>, void, void>;
