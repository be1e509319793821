import { randomUUID } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { paginateListObjectsV2, S3 } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { startS3 } from '../../servers/s3.ts';
import { startProxy } from './faulty-proxy.ts';

/** Starts a server for the test file, and gives a function that makes a bucket, behind a proxy of its own. */
export function useBuckets() {
  let server, client;
  beforeAll(async () => {
    server = await startS3();
    for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
    Object.assign(process.env, server.env, { AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true' });
    client = new S3({ ...server.options, requestChecksumCalculation: 'WHEN_REQUIRED' });
  }, 300_000);
  afterAll(async () => {
    client?.destroy();
    await server?.stop();
  });

  return async function newBucket(objects = {}) {
    const Bucket = `b-${randomUUID()}`;
    await client.createBucket({ Bucket });
    const proxy = await startProxy(server.port);
    onTestFinished(proxy.stop);
    const bucket = {
      name: Bucket,
      client,
      proxy,
      s3: { ...server.options, endpoint: proxy.endpoint },
      path: (key = '') => `s3://${Bucket}/${key}`,
      put: (Key, body) => client.putObject({ Bucket, Key, Body: Buffer.from(body) }),
      remove: (Key) => client.deleteObject({ Bucket, Key }),
      bytes: async (Key) => Buffer.from(await (await client.getObject({ Bucket, Key })).Body.transformToByteArray()),
      keepVersions: () => client.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: 'Enabled' } }),
      uploads: async () => (await client.listMultipartUploads({ Bucket })).Uploads ?? [],
      async abortUploads() {
        for (const { Key, UploadId } of await bucket.uploads())
          await client.abortMultipartUpload({ Bucket, Key, UploadId });
      },
      async keys(Prefix = '') {
        const keys = [];
        for await (const page of paginateListObjectsV2({ client }, { Bucket, Prefix })) {
          keys.push(...(page.Contents ?? []).map(({ Key }) => Key));
        }
        return keys;
      },
      dataKeys: async (folder = 'out/') => (await bucket.keys(folder)).filter((key) => !/(^|\/)[._]/.test(key)),
      /** The lines of the data objects, in the order of their keys. */
      async lines(folder = 'out/') {
        let text = '';
        for (const key of await bucket.dataKeys(folder)) {
          const bytes = await bucket.bytes(key);
          text += key.endsWith('.gz') ? gunzipSync(bytes) : bytes;
        }
        return text.split('\n').slice(0, -1);
      },
    };
    for (const [key, body] of Object.entries(objects)) await bucket.put(key, body);
    return bucket;
  };
}

export const numbered = (count, first = 0, width = 8) =>
  Array.from({ length: count }, (_, index) => String(first + index).padStart(width, '0'));
export const textOf = (lines) => lines.map((line) => `${line}\n`).join('');
