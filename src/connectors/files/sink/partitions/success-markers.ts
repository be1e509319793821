import type { CommitContext } from '../../../../../actors/contracts/sink.ts';
import { fewAtOnce } from '../../../../disk/few-at-once.ts';
import { jobKeyOf, parseReminderName, reminderName } from '../output/file-names.ts';
import type { FolderMarks } from '../output/output.ts';
import type { PreparedFiles } from '../output/prepared-files.ts';
import { lastMillisecondOf } from './time-folders.ts';

/**
 * Puts `_SUCCESS` in the job's time folders that the watermark has passed. Each other one has a reminder in the staging
 * directory, so that any later process finds it without a walk. Call this only once the commit's files are durably in
 * place: a reminder then never comes before its data, and a crash in here is mended by the commit's repeat.
 */
export async function markCompleteFolders(
  marks: FolderMarks,
  files: PreparedFiles,
  { jobId, checkpointId, watermark }: CommitContext,
): Promise<void> {
  const jobKey = jobKeyOf(jobId);
  const isComplete = (folder: string): boolean => lastMillisecondOf(folder)! <= watermark;
  // A commit that comes late leaves later folders alone: its watermark may be the end of an earlier run.
  const reminders = (await marks.listReminders())
    .flatMap((name) => parseReminderName(name) ?? [])
    .filter((reminder) => reminder.jobKey === jobKey && reminder.checkpointId <= checkpointId);
  const remembered = new Set(reminders.map(({ folder }) => folder));
  const written = files.flatMap(({ folder }) => (folder && lastMillisecondOf(folder) !== undefined ? folder : []));
  const folders = [...new Set([...remembered, ...written])].sort();

  const toRemember = folders.filter((folder) => !isComplete(folder) && !remembered.has(folder));
  await fewAtOnce(toRemember, (folder) => marks.addReminder(reminderName({ jobKey, checkpointId, folder })));
  // Also where a reminder was there: a concurrent try may have made it just now, and died before its sync.
  if (!written.every(isComplete)) await marks.syncReminders();

  await fewAtOnce(folders.filter(isComplete), (folder) => marks.markComplete(folder));
  const done = reminders.filter(({ folder }) => isComplete(folder));
  await fewAtOnce(done, (reminder) => marks.removeReminder(reminderName(reminder)));
}
