import { join } from 'node:path';
import { Linter } from 'eslint';
import { expect, test } from 'vitest';
import { layout } from '../eslint.layout.js';

const ROOT = join(import.meta.dirname, '..');
const CONFIG = { files: ['**/*.ts'], plugins: { own: { rules: { layout } } }, rules: { 'own/layout': 'error' } };
const complaints = (file, target) =>
  new Linter({ cwd: ROOT }).verify(`import '${target}';`, CONFIG, join(ROOT, file)).map(({ message }) => message);

test.each([
  ['machines/a.ts', '../actors/job/job.ts', /higher layer/],
  ['src/formats/csv/a.ts', '../../connectors/files/index.ts', /higher layer/],
  ['src/connectors/kafka/a.ts', '../files/s3/s3-path.ts', /No connector imports another/],
  ['actors/runtime/a.ts', '../job/job.ts', /circle: actors\/runtime\/ → actors\/job\//],
  ['src/formats/a.ts', './csv/csv.ts', /circle: src\/formats\/\*\.ts → src\/formats\/csv\//],
  ['src/new/a.ts', './b.ts', /in no layer/],
])('the linter refuses %s importing %s', (file, target, message) => {
  expect(complaints(file, target)).toEqual([expect.stringMatching(message)]);
});

test('the linter lets imports go down, and lets an entry point gather its folders', () => {
  expect(complaints('src/connectors/kafka/a.ts', '../../formats/json/json-decoder.ts')).toEqual([]);
  expect(complaints('src/connectors/kafka/index.ts', './source/kafka-source.ts')).toEqual([]);
});
