import { expect, it } from 'vitest';
import { SourceReaderBase, SplitFetcherManager } from '../../src/index.ts';
import { rig } from '../support/driven-job.ts';

const rejects = () => Promise.reject(new Error('late'));
const naming = (code, text) => ({ code, message: expect.stringContaining(text) });

it.each([
  ['source', 'createEnumerator', 'ENUMERATOR_MISTAKE'],
  ['source', 'restoreEnumerator', 'ENUMERATOR_MISTAKE'],
  ['source', 'createReader', 'READER_MISTAKE'],
  ['sink', 'createWriter', 'SINK_MISTAKE'],
])("a %s's %s that is async ends the job, and is named", async (part, method, code) => {
  const parts = rig({ a: 1 });
  if (method === 'restoreEnumerator') await parts.begin().done;
  parts[part][method] = rejects;
  expect(await parts.begin().failure).toMatchObject(naming(code, method));
});

it('a replay that is async ends the job, and is named', async () => {
  const { source, begin } = rig({ a: 1 });
  source.fail('start');
  source.next('replay', rejects);
  expect(await begin().failure).toMatchObject(naming('ENUMERATOR_MISTAKE', 'replay'));
});

it('a split reader that is made asynchronously ends the job, and is named', async () => {
  class Reader extends SourceReaderBase {
    start = () => this.context.sendSplitRequest();
    initializedState = (split) => split;
  }
  const { begin } = rig(
    { a: 1 },
    { createReader: (context) => new Reader(new SplitFetcherManager(rejects), {}, context) },
  );
  expect(await begin().failure).toMatchObject(naming('READER_MISTAKE', 'SplitReader'));
});

it.each(['serialize', 'deserialize'])("a serializer's %s that is async ends the job", async (method) => {
  const splitSerializer = { version: 1, serialize: () => new Uint8Array(), [method]: rejects };
  expect(await rig({ a: 1 }, { splitSerializer }).begin().failure).toMatchObject(naming('SERIALIZATION', 'serializer'));
});
