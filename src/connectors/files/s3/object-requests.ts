import { createHash } from 'node:crypto';
import { locate, pathOf } from './s3-path.ts';
import type { S3Connection } from './s3-connection.ts';
import { type Purpose, unlessMissing, wrongAnswer } from './s3-errors.ts';

/** A connection, and what ends the requests that are sent on it. */
export interface S3Caller {
  readonly connection: S3Connection;
  readonly signal: AbortSignal | undefined;
}

export interface ObjectFacts {
  readonly size: number;
  readonly etag: string;
  readonly modifiedAtMs: number;
}

/** A path that ends in a slash is a folder, or the empty object that stands for one. */
export interface ListedObject {
  readonly path: string;
  readonly size: number;
  readonly etag: string;
}

export const reading = (path: string): Purpose => ({ permission: 's3:GetObject', verb: 'read', path });
export const writing = (path: string): Purpose => ({ permission: 's3:PutObject', verb: 'write', path });

/** All whose path starts with `prefix`, a page at a time. `isShallow` gives the folders there instead of their contents. */
export async function* listObjects(
  { connection, signal }: S3Caller,
  prefix: string,
  { isShallow = false, pageSize }: { readonly isShallow?: boolean; readonly pageSize?: number } = {},
): AsyncGenerator<ListedObject> {
  const { Bucket, Key } = locate(prefix);
  const purpose = { permission: 's3:ListBucket', verb: 'list', path: prefix };
  // XML cannot hold every character that a key can.
  const query = { Bucket, Prefix: Key, EncodingType: 'url', Delimiter: isShallow ? '/' : undefined } as const;
  let token: string | undefined;
  do {
    const input = { ...query, MaxKeys: pageSize, ContinuationToken: token };
    const page = await connection.request(purpose, signal, (client, options) => client.listObjectsV2(input, options));
    // A web server that says 200 to everything must not pass for an empty bucket.
    if (page.IsTruncated === undefined && page.Name === undefined) throw wrongAnswer(prefix, 'it gives no listing');
    const pathOfKey = (key: string): string =>
      pathOf(Bucket, page.EncodingType === 'url' ? decodeURIComponent(key.replaceAll('+', ' ')) : key);
    for (const { Key, Size = 0, ETag = '' } of page.Contents ?? [])
      yield { path: pathOfKey(Key!), size: Size, etag: ETag };
    for (const { Prefix } of page.CommonPrefixes ?? []) yield { path: pathOfKey(Prefix!), size: 0, etag: '' };
    if (page.IsTruncated && (page.NextContinuationToken ?? token) === token) {
      throw wrongAnswer(prefix, 'its listing is cut short, and does not say where to go on');
    }
    token = page.IsTruncated ? page.NextContinuationToken : undefined;
  } while (token !== undefined);
}

/** Each without the folder, and of those only that go on with `start`. */
export async function listNames(caller: S3Caller, folder: string, start = ''): Promise<string[]> {
  const names: string[] = [];
  for await (const { path } of listObjects(caller, folder + start)) names.push(path.slice(folder.length));
  return names;
}

/** `undefined` if the object is not there, or the bucket. */
export async function headObject({ connection, signal }: S3Caller, path: string): Promise<ObjectFacts | undefined> {
  const head = await connection
    .request(reading(path), signal, (client, options) => client.headObject(locate(path), options))
    .catch(unlessMissing);
  return (
    head && { size: head.ContentLength ?? 0, etag: head.ETag ?? '', modifiedAtMs: head.LastModified?.getTime() ?? 0 }
  );
}

export function getText({ connection, signal }: S3Caller, path: string): Promise<string | undefined> {
  return connection
    .request(reading(path), signal, async (client, options) =>
      (await client.getObject(locate(path), options)).Body!.transformToString(),
    )
    .catch(unlessMissing);
}

export async function putText({ connection, signal }: S3Caller, path: string, text = ''): Promise<void> {
  const input = { ...locate(path), ...checkedBody(Buffer.from(text)) };
  await connection.request(writing(path), signal, (client, options) => client.putObject(input, options));
}

export async function deleteObject({ connection, signal }: S3Caller, path: string): Promise<void> {
  await connection
    .request({ permission: 's3:DeleteObject', verb: 'delete', path }, signal, (client, options) =>
      client.deleteObject(locate(path), options),
    )
    .catch(unlessMissing);
}

export function checkedBody(bytes: Buffer): { readonly Body: Buffer; readonly ContentMD5: string } {
  return { Body: bytes, ContentMD5: createHash('md5').update(bytes).digest('base64') };
}
