import { FatalError } from '../../../../../actors/contracts/errors.ts';
import type { VersionedSerializer } from '../../../../../actors/contracts/serializer.ts';

export interface PreparedFile {
  /** Its name in the staging directory. */
  readonly name: string;
  /** With the dot. It is stored because the job may have another format by the time of the commit. */
  readonly extension: string;
  readonly byteLength: number;
  /** Its partition, with `/` between the levels. */
  readonly folder?: string;
  /** In S3: the multipart upload that holds it. `key` is without the output folder. */
  readonly upload?: { readonly key: string; readonly id: string; readonly etags: readonly string[] };
}

/** What one writer prepared at one barrier, in the order of writing. */
export type PreparedFiles = readonly PreparedFile[];

const VERSION = 1;

export const preparedFilesSerializer: VersionedSerializer<PreparedFiles> = {
  version: VERSION,
  serialize: (files) => Buffer.from(JSON.stringify(files)),
  deserialize(version, bytes) {
    if (version === VERSION) return JSON.parse(new TextDecoder().decode(bytes)) as PreparedFiles;
    throw new FatalError(
      `The state holds output that was prepared in format ${version}, but fileSink reads format ${VERSION}. Upgrade Headwater.`,
      { code: 'STATE_TOO_NEW' },
    );
  },
};
