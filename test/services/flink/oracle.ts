import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildFlinkPrograms } from '../../../bench/flink/build.ts';
import { execute } from '../../servers/launching.ts';

const SMALL_JVM = ['-Xmx384m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1'];

/** Flink's least and greatest watermarks are our infinities. */
function watermarkOf(text) {
  return { [String(-(2n ** 63n))]: -Infinity, [String(2n ** 63n - 1n)]: Infinity }[text] ?? Number(text);
}

/** For each case: the watermark `before` each record, those `emitted`, and the indexes of the `late` records. */
export async function askFlink(cases) {
  const java = await buildFlinkPrograms();
  const cwd = mkdtempSync(join(tmpdir(), 'headwater-oracle-'));
  try {
    const questions = cases.map(({ outOfOrder, records }, number) => {
      const path = join(cwd, `${number}.txt`);
      writeFileSync(path, records.map(({ index, at, isMarked }) => `${index},${at},${Number(isMarked)}\n`).join(''));
      return { path, outOfOrder };
    });
    writeFileSync(join(cwd, 'cases.json'), JSON.stringify(questions));
    const args = [...SMALL_JVM, ...java, `-Djava.io.tmpdir=${cwd}`, 'WatermarkOracle', 'cases.json', 'answers.json'];
    await execute('java', args, { cwd, timeout: 300_000, killSignal: 'SIGKILL' });
    return JSON.parse(readFileSync(join(cwd, 'answers.json'), 'utf8')).map(({ before, emitted, late }) => ({
      before: before.map(watermarkOf),
      emitted: emitted.map(watermarkOf),
      late,
    }));
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
