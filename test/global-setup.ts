import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const ROOT = join(import.meta.dirname, '..');
const DIST = join(ROOT, 'dist');
const FOLDERS = ['src', 'actors', 'machines'];

/**
 * Brings dist/ up to date, for tests that start processes and threads. Other test runs may be using it, so each stale
 * file is replaced by a rename. Types are left to `tsc`.
 */
export default async function buildDist() {
  const sources = FOLDERS.flatMap((folder) => filesIn(ROOT, folder)).filter((name) => name.endsWith('.ts'));
  const stale = sources.filter((name) => !isFresh(name));
  if (stale.length > 0) await compile(stale);
  for (const name of FOLDERS.flatMap((folder) => filesIn(DIST, folder))) {
    const source = name.replace(/\.(js|d\.ts)$/, '.ts');
    if (source !== name && !modifiedMs(join(ROOT, source))) rmSync(join(DIST, name), { force: true });
  }
}

async function compile(names) {
  const { default: ts } = await import('typescript');
  const { options } = ts.getParsedCommandLineOfConfigFile(join(ROOT, 'tsconfig.build.json'), {}, ts.sys);
  // One file alone does not show that the package is ESM.
  const compilerOptions = { ...options, module: ts.ModuleKind.ESNext };
  const drafts = names.map((name) => {
    const fileName = join(ROOT, name);
    const seconds = modifiedMs(fileName) / 1000;
    const { outputText } = ts.transpileModule(readFileSync(fileName, 'utf8'), { fileName, compilerOptions });
    const draft = `${outputOf(name)}.${randomUUID()}`;
    mkdirSync(dirname(draft), { recursive: true });
    writeFileSync(draft, outputText, { mode: outputText.startsWith('#!') ? 0o755 : 0o644 });
    // The time from before the source was read, so that an edit made meanwhile leaves the output stale.
    utimesSync(draft, seconds, seconds);
    return { draft, output: outputOf(name), isNew: !modifiedMs(outputOf(name)) };
  });
  // All in one burst, and new files first, since the others may import them.
  for (const { draft, output } of drafts.sort((a, b) => b.isNew - a.isNew)) renameSync(draft, output);
}

function isFresh(name) {
  return Math.abs(modifiedMs(outputOf(name)) - modifiedMs(join(ROOT, name))) < 1;
}

function outputOf(name) {
  return join(DIST, name.replace(/\.ts$/, '.js'));
}

function modifiedMs(path) {
  return statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

function filesIn(root, folder) {
  if (!modifiedMs(join(root, folder))) return [];
  return readdirSync(join(root, folder), { recursive: true }).map((name) => join(folder, name));
}
