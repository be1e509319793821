import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, it } from 'vitest';

const ROOT = join(import.meta.dirname, '../..');

function sourcesIn(folder, pattern) {
  const names = readdirSync(join(ROOT, folder), { recursive: true }).filter((name) => pattern.test(name));
  return new Map(names.map((name) => [join(folder, name), readFileSync(join(ROOT, folder, name), 'utf8')]));
}

/** The paths in a file's strings. A comment runs nothing, and nor does the import of a type. */
function pathsIn(text) {
  const code = text.replace(/^\s*(\/\/|\/?\*|import type ).*$/gm, '');
  return [...code.matchAll(/['"`]([\w./-]+\.[cm]?[jt]s)['"`]/g)].map(([, path]) => path);
}

/** An example is run if a test has its path, or if an example that is run has. */
function neverRun(examples, tests) {
  const running = [...tests.values()].filter((text) => !/\b(it|test|describe)\.(skip|todo)\b/.test(text));
  const run = new Set(running.flatMap(pathsIn).map((path) => join(path.replace(/^(\.\.\/)+/, ''))));
  for (const path of run) for (const used of pathsIn(examples.get(path) ?? '')) run.add(join(dirname(path), used));
  return [...examples.keys()].filter((path) => !run.has(path));
}

it("has a test for every example, which names it as 'examples/NAME'", () => {
  const examples = sourcesIn('examples', /\.[cm]?[jt]s$/);
  const tests = sourcesIn('test', /\.test\.ts$/);
  tests.delete(join('test/examples', basename(import.meta.filename)));
  expect(examples.size).toBeGreaterThan(0);
  expect(neverRun(examples, tests)).toEqual([]);
});

it('does not count a mention in a comment, a skipped test, or an example that is not run itself', () => {
  const examples = {
    run: "import './part.ts';",
    part: '',
    mentioned: "import './orphan.ts';",
    orphan: '',
    skipped: '',
  };
  const tests = [
    "start('examples/run.ts');\n// 'examples/mentioned.ts'",
    "it.skip(() => start('examples/skipped.ts'));",
  ];
  const pathOf = (name) => join('examples', `${name}.ts`);
  const byPath = new Map(Object.entries(examples).map(([name, text]) => [pathOf(name), text]));
  expect(neverRun(byPath, tests)).toEqual(['mentioned', 'orphan', 'skipped'].map(pathOf));
});
