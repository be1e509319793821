import { join } from 'node:path';
import { build } from 'esbuild';

/** Bundles a file of this folder as an application would: for a browser, with nothing external and no shim. */
export async function bundle(name) {
  const { outputFiles, warnings } = await build({
    entryPoints: [join(import.meta.dirname, name)],
    bundle: true,
    platform: 'browser',
    write: false,
    logLevel: 'silent',
    // The project's tsconfig leads `headwater` to the sources. Users get dist/, through package.json.
    tsconfigRaw: {},
  });
  if (warnings.length > 0) throw new Error(warnings.map(({ text }) => text).join('\n'));
  return outputFiles[0].text;
}
