import { jsonSerializer } from '../../../../sources/json-serializer.ts';
import { stateTooNew } from '../../../../stores/store-errors.ts';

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

export const preparedFilesSerializer = jsonSerializer<PreparedFiles>(VERSION, (stored) =>
  stateTooNew('What fileSink prepared', stored, VERSION),
);
