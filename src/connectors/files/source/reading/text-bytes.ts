import { displayPath } from '../input/file-errors.ts';
import type { TextSyntax } from '../../../../formats/text-syntax.ts';
import type { Limits } from '../../../../formats/limits.ts';
import { HEAD_BYTES, type InputFile, withHead } from '../input/input-file.ts';
import {
  type Compression,
  compressionOf,
  decompress,
  mayBeBrotli,
} from '../../../../formats/compression/compression.ts';
import { type Decode, decodedFile } from './decoded-file.ts';
import { encodingOf, extendsAscii, toUtf8, UTF_8 } from '../../../../formats/encodings/encodings.ts';
import { refuseOtherContents } from '../../../../formats/compression/signatures.ts';
import { ignoring } from '../../../../disk/disk-errors.ts';

export type FileWithHead = InputFile & { readonly head: Buffer };

/** A text in which ASCII is ASCII. All offsets and checksums of a text file are of these bytes. */
export interface TextBytes {
  readonly file: FileWithHead;
  /** What a mark or an option says that the stored text is in. */
  readonly storedEncoding: string | undefined;
  /** The same, of `file`. */
  readonly encoding: string | undefined;
  /** Leaves the stored file open. */
  close(): Promise<void>;
}

/** Whether `textBytes` would be the stored bytes themselves, which can be cut and cost nothing to open. */
export function isPlainText({ path, head }: FileWithHead, syntax: TextSyntax<unknown>): boolean {
  return !compressionOf(path, head) && extendsAscii(encodingOf(head, syntax.encoding)) && !mayBeBrotli(head);
}

export async function textBytes(
  stored: FileWithHead,
  syntax: TextSyntax<unknown>,
  limits: Limits,
  signal: AbortSignal,
): Promise<TextBytes> {
  const name = displayPath(stored.path);
  const settings = { separators: syntax.separators, maxRecordBytes: limits.maxRecordBytes, signal };

  async function open(compression: Compression | undefined): Promise<TextBytes> {
    let storedEncoding = compression ? undefined : encodingOf(stored.head, syntax.encoding);
    if (!compression && extendsAscii(storedEncoding)) {
      return { file: stored, storedEncoding, encoding: storedEncoding, close: () => Promise.resolve() };
    }
    const decode: Decode = async function* (chunks) {
      const unpacked = compression ? decompress(chunks, compression, name, limits.maxBlockBytes) : chunks;
      yield* withWholeHead(unpacked, (head, all) => {
        storedEncoding = encodingOf(head, syntax.encoding);
        return extendsAscii(storedEncoding) ? all : toUtf8(all, storedEncoding!, name);
      });
    };
    const file = await withHead(await decodedFile(stored, decode, settings));
    const encoding = extendsAscii(storedEncoding) ? storedEncoding : UTF_8;
    return { file, storedEncoding, encoding, close: () => file.close() };
  }

  const compression = compressionOf(stored.path, stored.head);
  const isTried = !compression && stored.size > 1 && mayBeBrotli(stored.head);
  const tried = isTried ? await open('brotli').catch(ignoring('INPUT_DAMAGED')) : undefined;
  const text = tried ?? (await open(compression));
  try {
    refuseOtherContents(name, text.file.head);
  } catch (error) {
    await text.close();
    throw error;
  }
  return text;
}

/** Lets `go` see the first bytes, however small the pieces, before it takes all of them. */
async function* withWholeHead(
  chunks: AsyncIterable<Buffer>,
  go: (head: Buffer, all: AsyncIterable<Buffer>) => AsyncIterable<Buffer>,
): AsyncGenerator<Buffer> {
  const iterator = chunks[Symbol.asyncIterator]();
  try {
    const pieces: Buffer[] = [];
    for (let size = 0; size < HEAD_BYTES; size += pieces.at(-1)!.length) {
      const next = await iterator.next();
      if (next.done) break;
      pieces.push(next.value);
    }
    const head = Buffer.concat(pieces);
    async function* all(): AsyncGenerator<Buffer> {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    }
    yield* go(head, all());
  } finally {
    await iterator.return?.();
  }
}
