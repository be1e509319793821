import type { GetObjectCommandOutput } from '@aws-sdk/client-s3';
import { ChangedWhileReadError } from '../input/file-errors.ts';
import type { InputFile } from '../input/input-file.ts';
import { headObject, reading, type S3Caller } from '../../s3/object-requests.ts';
import type { S3Connection } from '../../s3/s3-connection.ts';
import { failureOf, wrongAnswer } from '../../s3/s3-errors.ts';
import { locate } from '../../s3/s3-path.ts';
import { bareEtag, objectVersion } from './object-version.ts';
import { ReadAhead } from './read-ahead.ts';

/** Opening fetches this much, so that a small object takes one request. */
export const FIRST_BYTES = 256 * 1024;

interface Pin {
  readonly etag: string;
  readonly versionId: string | undefined;
}

interface Range extends Pin {
  readonly bytes: Buffer;
  /** Of the whole object. */
  readonly size: number;
}

/** `undefined` if the object is gone. Every read gives bytes of the version that was opened, or fails. */
export async function openObject(
  connection: S3Connection,
  path: string,
  signal: AbortSignal,
): Promise<InputFile | undefined> {
  const first = await firstRange({ connection, signal }, path);
  if (!first) return undefined;
  const closing = new AbortController();
  const abort = (): void => closing.abort();
  signal.throwIfAborted();
  signal.addEventListener('abort', abort);
  const caller = { connection, signal: closing.signal };
  let pin: Pin = first;

  async function fetch(start: number, end: number): Promise<Buffer> {
    const { etag, versionId } = pin;
    try {
      return (await getRange(caller, path, start, end, pin)).bytes;
    } catch (error) {
      const failure = failureOf(error);
      if (failure?.isMissing || failure?.status === 412 || failure?.status === 416)
        throw new ChangedWhileReadError(path);
      if (failure?.status !== 403 || versionId === undefined) throw error;
      // Reading by version is a permission of its own.
      pin = { etag, versionId: undefined };
      return fetch(start, end);
    }
  }

  const readAhead = new ReadAhead(first.size, first.bytes, fetch);
  return {
    path,
    ...objectVersion(first),
    isSequential: false,
    isPinned: true,
    read: (position, length, until) => readAhead.read(position, length, until),
    close() {
      signal.removeEventListener('abort', abort);
      return Promise.resolve(abort());
    },
  };
}

async function firstRange(caller: S3Caller, path: string): Promise<Range | undefined> {
  try {
    return await getRange(caller, path, 0, FIRST_BYTES);
  } catch (error) {
    if (failureOf(error)?.isMissing) return undefined;
    if (failureOf(error)?.status !== 416) throw error;
  }
  // An empty object has no range.
  const object = await headObject(caller, path);
  if (object?.size) throw new ChangedWhileReadError(path);
  return object && { ...object, versionId: undefined, bytes: Buffer.alloc(0) };
}

function getRange(
  { connection, signal }: S3Caller,
  path: string,
  start: number,
  end: number,
  pin?: Pin,
): Promise<Range> {
  const input = { ...locate(path), Range: `bytes=${start}-${end - 1}`, IfMatch: pin?.etag, VersionId: pin?.versionId };
  return connection.request(reading(path), signal, async (client, options) => {
    const answer = await client.getObject(input, options);
    const { ETag: etag, VersionId } = answer;
    if (!etag) throw wrongAnswer(path, 'it gives the object no ETag');
    // Not every server heeds If-Match.
    if (pin && bareEtag(etag) !== bareEtag(pin.etag)) throw new ChangedWhileReadError(path);
    const size = sizeOf(answer, path, start, end);
    const bytes = await bodyOf(answer, Math.min(end, size) - start);
    // 'null' is the version of whatever was last written while versioning was off.
    return { bytes, size, etag, versionId: VersionId === 'null' ? undefined : VersionId };
  });
}

/** Of the whole object, once the answer is seen to be the range that was asked for. */
function sizeOf(
  { ContentRange, ContentLength }: GetObjectCommandOutput,
  path: string,
  start: number,
  end: number,
): number {
  const size = Number(ContentRange?.split('/')[1] ?? ContentLength);
  const isAll = start === 0 && size <= end && (ContentRange === undefined || size === 0);
  if (isAll || ContentRange === `bytes ${start}-${Math.min(end, size) - 1}/${size}`) return size;
  throw wrongAnswer(path, `for bytes ${start}-${end - 1} it gives ${ContentRange ?? 'the whole object'}`);
}

async function bodyOf({ Body }: GetObjectCommandOutput, length: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(length);
  let received = 0;
  for await (const chunk of Body as AsyncIterable<Buffer>) {
    chunk.copy(bytes, received);
    received += chunk.length;
    if (received > length) break;
  }
  if (received !== length) throw new Error(`it sent ${received} bytes in place of ${length}`);
  return bytes;
}
