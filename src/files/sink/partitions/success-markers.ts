import { join } from 'node:path';
import type { CommitContext } from '../../../../actors/contracts/sink.ts';
import { ignoring } from '../../../disk/disk-errors.ts';
import { listIfThere, removeIfThere, syncIfThere } from '../../../disk/if-there.ts';
import { fewAtOnce } from '../../../disk/few-at-once.ts';
import type { FileSystem } from '../../../disk/file-system.ts';
import { createMarker } from '../../../disk/marker.ts';
import { jobKeyOf, parseReminderName, reminderName, STAGING } from '../file-names.ts';
import type { PreparedFiles } from '../prepared-files.ts';
import { lastMillisecondOf } from './time-folders.ts';

const SUCCESS = '_SUCCESS';

/**
 * Puts `_SUCCESS` in the job's time folders that the watermark has passed. Each other one has a reminder in the staging
 * directory, so that any later process finds it without a walk. Call this only once the commit's files are durably in
 * place: a reminder then never comes before its data, and a crash in here is mended by the commit's repeat.
 */
export async function markCompleteFolders(
  disk: FileSystem,
  directory: string,
  files: PreparedFiles,
  { jobId, checkpointId, watermark }: CommitContext,
): Promise<void> {
  const staging = join(directory, STAGING);
  const jobKey = jobKeyOf(jobId);
  const isComplete = (folder: string): boolean => lastMillisecondOf(folder)! <= watermark;
  // A commit that comes late leaves later folders alone: its watermark may be the end of an earlier run.
  const reminders = (await listIfThere(disk, staging))
    .flatMap((name) => parseReminderName(name) ?? [])
    .filter((reminder) => reminder.jobKey === jobKey && reminder.checkpointId <= checkpointId);
  const remembered = new Set(reminders.map(({ folder }) => folder));
  const written = files.flatMap(({ folder }) => (folder && lastMillisecondOf(folder) !== undefined ? folder : []));
  const folders = [...new Set([...remembered, ...written])].sort();

  const toRemember = folders.filter((folder) => !isComplete(folder) && !remembered.has(folder));
  await fewAtOnce(toRemember, (folder) =>
    createMarker(disk, join(staging, reminderName({ jobKey, checkpointId, folder }))),
  );
  // Also where a reminder was there: a concurrent try may have made it just now, and died before its sync.
  if (!written.every(isComplete)) await disk.syncDirectory(staging);

  await fewAtOnce(folders.filter(isComplete), async (folder) => {
    // A folder that a consumer has taken is not made again.
    await createMarker(disk, join(directory, folder, SUCCESS)).catch(ignoring('ENOENT'));
    await syncIfThere(disk, join(directory, folder));
  });
  const done = reminders.filter(({ folder }) => isComplete(folder));
  await fewAtOnce(done, (reminder) => removeIfThere(disk, join(staging, reminderName(reminder))));
}
