import type { FileVersion } from '../input/input-file.ts';
import { sha256Hex } from '../../../../bytes/sha256.ts';

/** By the ETag and not the time, so that the same bytes uploaded again are not even looked at. */
export function objectVersion({ size, etag }: { readonly size: number; readonly etag: string }): FileVersion {
  const digest = sha256Hex(`${size} ${bareEtag(etag)}`);
  // An object appears whole, so there is never a writer to wait for.
  return { size, stamp: parseInt(digest.slice(0, 12), 16) + 1, modifiedAtMs: 0 };
}

/** Some servers quote it in a header and not in a listing. */
export function bareEtag(etag: string): string {
  return etag.replaceAll('"', '');
}
