import { spawnSync } from 'node:child_process';
import { stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { FatalError, messageOf } from '../../../actors/contracts/errors.ts';
import { type Job, JOB_PLAN } from '../../../actors/contracts/job-plan.ts';
import { importJob } from '../../../actors/hosts/job-module.ts';
import { paramsCodec, planOf } from '../../../actors/hosts/job-reference.ts';
import { codeOf } from '../../disk/disk-errors.ts';
import { displayPath } from '../../connectors/files/source/input/file-errors.ts';
import { placeInUserCode } from '../output/explanation.ts';

const PACKAGE_ROOT = fileURLToPath(new URL('../../../../', import.meta.url));

export async function loadJob(module: URL): Promise<Job> {
  const path = fileURLToPath(module);
  if (!(await stat(path).catch(() => undefined))?.isFile()) {
    throw notLoaded(`${displayPath(path)} is not a file. Give the path of a module whose default export is a job.`);
  }
  try {
    return { [JOB_PLAN]: await planOf(await importJob(module), paramsCodec.encode(undefined)) };
  } catch (error) {
    throw explained(path, codeOf(error) === 'JOB_NOT_LOADED' ? (error as Error).cause : error);
  }
}

function explained(path: string, cause: unknown): FatalError {
  const problem = messageOf(cause).split('\nRequire stack:', 1)[0]!.trim().replace(/\.$/, '');
  if (/Cannot find (module|package) 'headwater[/']/.test(problem)) {
    return notLoaded(
      `${displayPath(path)} imports 'headwater', which is not installed in its project. ` +
        `In ${dirname(path)}, run: npm install ${JSON.stringify(PACKAGE_ROOT)}`,
    );
  }
  const message = `Cannot load the job: ${problem}.`;
  if (placeInUserCode(cause) !== undefined) return notLoaded(message, cause);
  return notLoaded(`${displayPath(path)}${cause instanceof SyntaxError ? lineOfSyntaxError(path) : ''}: ${message}`);
}

/** Node keeps the place of a syntax error from `import()`, and tells it only to a check. */
function lineOfSyntaxError(path: string): string {
  const { stderr } = spawnSync(process.execPath, ['--check', path], { encoding: 'utf8', timeout: 10_000 });
  const line = /\.[cm]?js:(\d+)$/m.exec(stderr ?? '')?.[1];
  return line === undefined ? '' : `, line ${line}`;
}

function notLoaded(message: string, cause?: unknown): FatalError {
  return new FatalError(message, { code: 'JOB_NOT_LOADED', cause });
}
