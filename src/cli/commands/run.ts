import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type JobOptions, launchJob } from '../launch/job-launch.ts';
import { loadJob } from '../launch/job-loading.ts';
import { moduleName, moduleStateFolderName, STATE_FOLDER, stateFolderName } from '../job-names.ts';
import { checkLocalPath } from '../place-kinds.ts';

export async function run(path: string, options: JobOptions, signal: AbortSignal): Promise<void> {
  checkLocalPath('JOB', path);
  const module = pathToFileURL(path);
  const job = await loadJob(module);
  const folder = options.name === undefined ? moduleStateFolderName(path) : stateFolderName(options.name);
  const name = options.name ?? moduleName(path);
  await launchJob({ job, module, name, defaultState: join(STATE_FOLDER, folder), signal }, options);
}
