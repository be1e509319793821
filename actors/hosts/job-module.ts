import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { FatalError, isFatal, messageOf } from '../contracts/errors.ts';

async function importModule(url: URL): Promise<unknown> {
  if (url.protocol !== 'file:') return import(url.href);
  const path = fileURLToPath(url);
  if (!existsSync(path)) throw new Error('there is no such file');
  if (!/\.[cm]?tsx?$/.test(path)) return import(url.href);
  const { createJiti } = await import('jiti');
  // Without the proxies of `interopDefault`, a call to an imported function stays as fast as any other.
  return createJiti(import.meta.url, { interopDefault: false }).import(path);
}

/** The default export of a job's module, which may be TypeScript. */
export async function importJob(url: URL): Promise<unknown> {
  try {
    return ((await importModule(url)) as { default?: unknown }).default;
  } catch (cause) {
    if (isFatal(cause)) throw cause;
    const place = url.protocol === 'file:' ? fileURLToPath(url) : url.href;
    throw new FatalError(`Cannot load the job in ${place}: ${messageOf(cause)}`, { code: 'JOB_NOT_LOADED', cause });
  }
}
