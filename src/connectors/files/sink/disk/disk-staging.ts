import { dirname, join } from 'node:path';
import type { WriterContext } from '../../../../../actors/contracts/sink.ts';
import { ignoring } from '../../../../disk/disk-errors.ts';
import { makeDirectoryDurably } from '../../../../disk/durable-steps.ts';
import type { FileSystem, WritableFile } from '../../../../disk/file-system.ts';
import { jobKeyOf, newStagedName } from '../output/file-names.ts';
import type { Slot, Staging } from '../output/output.ts';

export const MAX_BUFFER_BYTES = 16 * 1024 * 1024;

/** Keeps a writer's files in the staging directory. */
export function diskStaging(disk: FileSystem, staging: string, context: WriterContext): Staging {
  const jobKey = jobKeyOf(context.jobId);
  return {
    leastPieceBytes: 0,
    maxBufferBytes: MAX_BUFFER_BYTES,
    syncNames: () => disk.syncDirectory(staging),
    newSlot(extension, folder): Slot {
      const name = newStagedName(jobKey, context);
      const path = join(staging, name);
      let isMade = false;
      return {
        heldBytes: 0,
        isFull: false,
        open() {
          const opening = isMade ? disk.reopenFile(path) : createStaged(disk, path);
          isMade = true;
          return opening;
        },
        // Writes to a deleted file succeed. Found out now, that costs a restart; at the commit, it costs the records.
        async finish(byteLength) {
          if ((await disk.sizeOf(path)) !== byteLength) throw new Error('a staged file was changed from outside');
        },
        prepared: (byteLength) => ({ name, extension, byteLength, ...(folder !== undefined && { folder }) }),
        discard: () => disk.removeFile(path),
      };
    },
  };
}

/** Makes the staging directory again if it is gone. The file's name is not durable yet. */
async function createStaged(disk: FileSystem, path: string): Promise<WritableFile> {
  const file = await disk.createFile(path).catch(ignoring('ENOENT'));
  if (file) return file;
  await makeDirectoryDurably(disk, dirname(path));
  return disk.createFile(path);
}
