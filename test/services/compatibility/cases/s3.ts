import { randomUUID } from 'node:crypto';
import { S3 } from '@aws-sdk/client-s3';
import { fileSink, fileSource } from '../../../../src/connectors/files/index.ts';
import { from } from '../../../../src/index.ts';
import { csvOf, FOUR_FILES, idsInOutput, timedRows } from '../../../compatibility/cases/files.ts';
import { startS3 } from '../../../servers/s3.ts';

process.env.AWS_EC2_METADATA_DISABLED = 'true';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

async function startWithClient() {
  const server = await startS3();
  const client = new S3({ ...server.options, requestChecksumCalculation: 'WHEN_REQUIRED' });
  const stop = () => Promise.all([client.destroy(), server.stop()]);
  return { options: server.options, client, stop };
}

async function newBucket({ client }) {
  const Bucket = `b-${randomUUID()}`;
  await client.createBucket({ Bucket });
  const uploadIds = [];
  const put = (Key, text) => client.putObject({ Bucket, Key, Body: Buffer.from(text) });
  const textOf = async (Key) => (await client.getObject({ Bucket, Key })).Body.transformToString();

  async function objects(Prefix = '') {
    const texts = {};
    for (const { Key } of (await client.listObjectsV2({ Bucket, Prefix })).Contents ?? []) {
      texts[Key.slice(Prefix.length)] = await textOf(Key);
    }
    return texts;
  }

  /** Only completing an upload shows its bytes. None here has more than one part. */
  async function partOf({ Key, UploadId }) {
    const { Parts = [] } = await client.listParts({ Bucket, Key, UploadId });
    if (Parts.length === 0) return null;
    const MultipartUpload = { Parts: Parts.map(({ PartNumber, ETag }) => ({ PartNumber, ETag })) };
    await client.completeMultipartUpload({ Bucket, Key, UploadId, MultipartUpload });
    return textOf(Key);
  }

  async function save() {
    const kept = { objects: await objects(), uploads: [] };
    for (const upload of (await client.listMultipartUploads({ Bucket })).Uploads ?? []) {
      uploadIds.push(upload.UploadId);
      kept.uploads.push({ key: upload.Key, part: await partOf(upload) });
    }
    return kept;
  }

  async function restore(kept) {
    const values = { bucket: Bucket };
    for (const [key, text] of Object.entries(kept.objects)) await put(key, text);
    for (const [index, { key: Key, part }] of kept.uploads.entries()) {
      const { UploadId } = await client.createMultipartUpload({ Bucket, Key });
      if (part !== null) await client.uploadPart({ Bucket, Key, UploadId, PartNumber: 1, Body: Buffer.from(part) });
      values[`uploadId${index}`] = UploadId;
    }
    return values;
  }

  const hide = (text) =>
    uploadIds.reduce(
      (rest, id, index) => rest.replaceAll(id, `{{uploadId${index}}}`),
      text.replaceAll(Bucket, '{{bucket}}'),
    );
  return { path: `s3://${Bucket}`, put, objects, keeping: { save, restore, hide } };
}

const writing =
  (sinkOptions) =>
  async ({ server }) => {
    const { path, objects, keeping } = await newBucket(server);
    return {
      stream: timedRows,
      sink: fileSink(`${path}/out/`, { ...sinkOptions, s3: server.options }),
      output: async () => idsInOutput(await objects('out/')),
      options: { mode: 'streaming' },
      ...keeping,
    };
  };

const cases = {
  async 's3-source'({ server }) {
    const { path, put, keeping } = await newBucket(server);
    return {
      prepare: () => Promise.all(FOUR_FILES.map((ids, index) => put(`in/${index}.csv`, csvOf(ids)))),
      stream: (options) => from(fileSource(`${path}/in/`, { s3: server.options }), options).map(({ id }) => Number(id)),
      ...keeping,
    };
  },
  's3-sink': writing({}),
  's3-sink-partitions': writing({ partitionBy: 'day' }),
};

export const S3_GROUP = { cases, startServer: startWithClient };
