import { beforeAll, describe, expect, test } from 'vitest';
import { defineSource, from, start } from '../../../src/index.ts';
import { CASES } from './cases.ts';
import { askFlink } from './oracle.ts';

let answers;
// The first run fetches Flink.
beforeAll(async () => void (answers = await askFlink(CASES)), 900_000);

const atMarkedRecords = () => ({
  onEvent(record, timestamp, output) {
    if (record.isMarked) output.emitWatermark(timestamp);
  },
});

async function askHeadwater({ records, outOfOrder }, batchSize) {
  const source = defineSource({
    discover: () => [{ id: 'only', next: 0 }],
    async *read({ id, next }) {
      for (; next < records.length; next += batchSize) {
        yield { records: records.slice(next, next + batchSize), resume: { id, next: next + batchSize } };
      }
    },
  });
  const strategy = outOfOrder === undefined ? { generator: atMarkedRecords } : { outOfOrder };
  const [batches, emitted] = [[], []];
  const job = from(source, { watermarks: { timestamp: ({ at }) => at, ...strategy } }).forEachBatch(
    ({ records, watermark }) => void batches.push({ records: [...records], watermark }),
  );
  const running = start(job, { mode: 'streaming', parallelism: 1, checkpointInterval: '5ms' });
  running.on('watermark', ({ watermark }) => emitted.push(watermark));
  await running.done;
  return { batches, emitted, lateRecords: running.status().lateRecords };
}

describe.each(CASES.map((given, number) => [given.name, given, number]))('%s', (_, given, number) => {
  test('each record meets the watermark that it meets in Flink, and the same ones are late', async () => {
    const flink = answers[number];
    const { batches, lateRecords } = await askHeadwater(given, 1);
    expect(batches.map(({ watermark }) => watermark)).toEqual(flink.before);
    const late = batches.flatMap(({ records, watermark }) => records.filter(({ at }) => at <= watermark));
    expect(late.map(({ index }) => index)).toEqual(flink.late);
    expect(lateRecords).toBe(flink.late.length);
  });

  test.each([3, 64, 1000])('batches of %i change neither', async (batchSize) => {
    const flink = answers[number];
    const { batches, lateRecords } = await askHeadwater(given, batchSize);
    expect(batches.flatMap(({ records }) => records)).toEqual(given.records);
    expect(batches.map(({ watermark }) => watermark)).toEqual(
      batches.map(({ records }) => flink.before[records[0].index]),
    );
    expect(lateRecords).toBe(flink.late.length);
  });

  test("the job's watermarks are some of Flink's, in order, and end with the last", async () => {
    const { emitted } = await askHeadwater(given, 1);
    expect(emitted).toEqual(answers[number].emitted.filter((watermark) => emitted.includes(watermark)));
    expect(emitted.at(-1)).toBe(Infinity);
  });
});

test('Flink finds both late and timely records in every seeded case', () => {
  const counts = answers.filter((_, number) => CASES[number].name.includes('seeded')).map(({ late }) => late.length);
  expect(Math.min(...counts)).toBeGreaterThan(20);
  expect(Math.max(...counts)).toBeLessThan(380);
});
