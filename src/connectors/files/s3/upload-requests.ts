import { locate } from './s3-path.ts';
import { checkedBody, type S3Caller, writing } from './object-requests.ts';
import { unlessMissing, wrongAnswer } from './s3-errors.ts';

/** A multipart upload. Nothing of it can be listed or read as an object until it is completed. */
export interface Upload {
  readonly path: string;
  readonly id: string;
}

const target = ({ path, id }: Upload): ReturnType<typeof locate> & { UploadId: string } => ({
  ...locate(path),
  UploadId: id,
});

/** No one else may upload to the path. */
export async function createUpload(caller: S3Caller, path: string, contentType?: string): Promise<Upload> {
  let tries = 0;
  const { UploadId: id } = await caller.connection.request(writing(path), caller.signal, (client, options) => {
    tries++;
    return client.createMultipartUpload({ ...locate(path), ContentType: contentType }, options);
  });
  if (!id) throw wrongAnswer(path, 'it gives an upload no id');
  // A try whose answer was lost may have begun one too.
  if (tries > 1) await abortUploads(caller, path, id);
  return { path, id };
}

/** Gives the part's ETag. */
export async function uploadPart(caller: S3Caller, upload: Upload, number: number, bytes: Buffer): Promise<string> {
  const input = { ...target(upload), PartNumber: number, ...checkedBody(bytes) };
  const { ETag } = await caller.connection.request(writing(upload.path), caller.signal, (client, options) =>
    client.uploadPart(input, options),
  );
  if (!ETag) throw wrongAnswer(upload.path, 'it gives a part no ETag');
  return ETag;
}

/** Whether it is neither completed nor aborted. */
export async function isPending({ connection, signal }: S3Caller, upload: Upload): Promise<boolean> {
  const purpose = { permission: 's3:ListMultipartUploadParts', verb: 'look at the upload of', path: upload.path };
  const parts = await connection
    .request(purpose, signal, (client, options) => client.listParts({ ...target(upload), MaxParts: 1 }, options))
    .catch(unlessMissing);
  return parts !== undefined;
}

/** False if the upload was no longer there. */
export async function completeUpload(caller: S3Caller, upload: Upload, etags: readonly string[]): Promise<boolean> {
  const Parts = etags.map((ETag, index) => ({ ETag, PartNumber: index + 1 }));
  const completed = await caller.connection
    .request(writing(upload.path), caller.signal, (client, options) =>
      client.completeMultipartUpload({ ...target(upload), MultipartUpload: { Parts } }, options),
    )
    .catch(unlessMissing);
  return completed !== undefined;
}

/** By the whole path, since MinIO lists no uploads by a mere prefix. A path has only as many as its request had tries. */
export async function abortUploads({ connection, signal }: S3Caller, path: string, exceptId?: string): Promise<void> {
  const { Bucket, Key } = locate(path);
  const listing = { permission: 's3:ListBucketMultipartUploads', verb: 'list the uploads of', path };
  const aborting = { permission: 's3:AbortMultipartUpload', verb: 'abort the upload of', path };
  const { Uploads = [] } = await connection.request(listing, signal, (client, options) =>
    client.listMultipartUploads({ Bucket, Prefix: Key }, options),
  );
  for (const { Key: key, UploadId: id } of Uploads) {
    if (key !== Key || !id || id === exceptId) continue;
    await connection
      .request(aborting, signal, (client, options) => client.abortMultipartUpload(target({ path, id }), options))
      .catch(unlessMissing);
  }
}
