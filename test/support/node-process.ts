import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** Runs a module's text in a real process, where `headwater` is the built package. Rejects unless it ends well. */
export function runInNode(code, flags = []) {
  const options = { cwd: join(import.meta.dirname, '../..'), timeout: 50_000, killSignal: 'SIGKILL' };
  return promisify(execFile)(process.execPath, [...flags, '--input-type=module', '--eval', code], options);
}
