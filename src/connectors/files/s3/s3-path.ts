import { invalidOption } from '../../../../actors/contracts/errors.ts';

const SCHEME = 's3://';
/** Wider than Amazon's rule, for old buckets and other servers. */
const BUCKET = /^[a-z\d][\w.-]{0,254}$/i;

export const MAX_KEY_BYTES = 1024;

export function isS3Path(path: unknown): boolean {
  return typeof path === 'string' && /^s3:\/\//i.test(path);
}

/** Gives the path with its scheme in lower case and a slash after the bucket. The key is taken as it is, not as a URL's. */
export function checkedS3Path(owner: string, path: string): string {
  const { Bucket, Key } = locate(path);
  // The path is not shown, since it may have a secret where the bucket should be.
  if (!BUCKET.test(Bucket)) {
    throw invalidOption(
      `An s3:// path of ${owner} must start with a bucket's name, as in s3://bucket/folder/. ` +
        'The endpoint and the credentials come from the environment, or from the s3 option.',
    );
  }
  if (/\p{Surrogate}/u.test(Key) || Buffer.byteLength(Key) > MAX_KEY_BYTES) {
    throw invalidOption(
      `A path of ${owner} in ${SCHEME}${Bucket} is not valid text of at most ${MAX_KEY_BYTES} bytes.`,
    );
  }
  return pathOf(Bucket, Key);
}

/** Under the names that requests have for them. */
export function locate(path: string): { readonly Bucket: string; readonly Key: string } {
  const slash = path.indexOf('/', SCHEME.length);
  if (slash < 0) return { Bucket: path.slice(SCHEME.length), Key: '' };
  return { Bucket: path.slice(SCHEME.length, slash), Key: path.slice(slash + 1) };
}

export function pathOf(bucket: string, key: string): string {
  return `${SCHEME}${bucket}/${key}`;
}

export function asFolder(path: string): string {
  return path.endsWith('/') ? path : `${path}/`;
}
