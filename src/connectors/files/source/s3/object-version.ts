import { createHash } from 'node:crypto';
import type { FileVersion } from '../input/input-file.ts';

/** By the ETag and not the time, so that the same bytes uploaded again are not even looked at. */
export function objectVersion({ size, etag }: { readonly size: number; readonly etag: string }): FileVersion {
  const digest = createHash('sha256')
    .update(`${size} ${bareEtag(etag)}`)
    .digest();
  // An object appears whole, so there is never a writer to wait for.
  return { size, stamp: digest.readUIntBE(0, 6) + 1, modifiedAtMs: 0 };
}

/** Some servers quote it in a header and not in a listing. */
export function bareEtag(etag: string): string {
  return etag.replaceAll('"', '');
}
