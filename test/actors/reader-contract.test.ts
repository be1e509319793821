import { describe, expect, it } from 'vitest';
import { rig } from '../support/driven-job.ts';

describe("a reader's mistake ends the job and is named", () => {
  const late = () => Promise.reject(new Error('late'));
  it.each([
    ['pollNext', () => 'done', /pollNext returned done/],
    ['pollNext', late, /pollNext returned/],
    ['pollNext', (output) => output.collectBatch([1, 2], [1]), /2 records with 1 timestamps/],
    ['pollNext', (output) => output.collectBatch(new Set([1])), /array/],
    ['isAvailable', () => true, /isAvailable/],
    ['snapshotState', late, /snapshotState/],
    ['snapshotState', () => new Map(), /snapshotState/],
  ])('%s, case %#', async (method, mistake, message) => {
    const { source, begin } = rig({ a: 1 });
    source.next(`reader.${method}`, mistake);
    expect(await begin().failure).toMatchObject({ code: 'READER_MISTAKE', message: expect.stringMatching(message) });
  });

  it('when it ends while it holds a split', async () => {
    const { source, sink, settled } = rig({ a: 2 }, { held: true });
    source.release({ a: 1 });
    const job = await settled();
    source.next('reader.pollNext', () => 'end-of-input');
    source.reader(0).wake();
    expect(await job.failure).toMatchObject({ code: 'UNREAD_SPLITS', message: expect.stringContaining("'a'") });
    expect(sink.committed).toEqual([]);
  });

  it('when it uses its output outside pollNext', async () => {
    const { source, begin } = rig({ a: 1 });
    let kept;
    source.next('reader.pollNext', (output) => void (kept = output));
    source.next('reader.snapshotState', () => kept.collect('stray'));
    expect(await begin().failure).toMatchObject({ code: 'READER_MISTAKE', message: expect.stringMatching(/outside/) });
  });
});
