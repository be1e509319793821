import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { byId, jsonLinesOf, numbered, project } from '../src/cli/command.ts';

const XSTATE = pathToFileURL(createRequire(import.meta.url).resolve('xstate')).href;

/** Runs the application in a process that has to end by itself, print nothing, and leave the process as it was. */
async function expectGoodGuest(files, application) {
  const space = project({
    ...files,
    'main.mjs': `
      import assert from 'node:assert';
      import { createActor, toPromise, waitFor } from '${XSTATE}';
      const heard = [];
      process.on('newListener', (name) => heard.push(name));
      const globals = Reflect.ownKeys(globalThis);
      const { defineSource, FatalError, from, jobActor, run, sequence, start } = await import('headwater');
      const { runReader, startCoordinator } = await import('headwater/actors');
      const { fileSink, fileSource } = await import('headwater/files');
      ${application}
      assert.deepEqual(heard, []);
      assert.deepEqual(Reflect.ownKeys(globalThis).filter((name) => !globals.includes(name)), []);
      // A port that was closed goes in a later turn of the event loop.
      const open = () => process.getActiveResourcesInfo().filter((kind) => !/PipeWrap|Immediate|CloseReq/.test(kind));
      assert(!open().includes('Timeout'), 'A timer is left.');
      for (let turn = 0; turn < 1000 && open().length > 0; turn++) await new Promise(setImmediate);
      assert.deepEqual(open(), []);`,
  });
  const options = { cwd: space.directory, timeout: 50_000, killSignal: 'SIGKILL' };
  expect(await promisify(execFile)(process.execPath, ['main.mjs'], options)).toEqual({ stdout: '', stderr: '' });
  return space;
}

it('shares a process between jobs that finish, fail, warn, watch and use threads', async () => {
  const space = await expectGoodGuest(
    {
      'in/a.jsonl': `${jsonLinesOf(numbered(500))}{broken\n`,
      'job.mjs': `
        import { from } from 'headwater';
        import { fileSink, fileSource } from 'headwater/files';
        export default ({ out, watch }) => from(fileSource('in', { watch }), { badRecords: 'skip' }).to(fileSink(out));`,
    },
    `
    const url = new URL('job.mjs', import.meta.url);
    const { signal } = new AbortController();
    const watching = start(url, { params: { out: 'watched', watch: true }, state: 'state/watched', signal });
    const noisy = { createWriter: ({ warn }) => ({ write: () => (warn('careful'), JSON.parse('{')), prepare() {} }), commit() {} };
    const names = Array.from({ length: 12 }, (_, i) => 'plain-' + i);
    await Promise.all([
      ...names.map((out) => run(url, { params: { out }, state: 'state/' + out, parallelism: 2 })),
      run(url, { params: { out: 'threaded' }, state: 'state/threaded', threads: 2 }),
      assert.rejects(run(from(sequence(1, 9)).to(noisy), { restart: { delay: 0 } }), { code: 'RESTART_LIMIT' }),
    ]);
    await assert.rejects(run(url, { params: { out: 'watched' }, state: 'state/watched' }), { code: 'STATE_IN_USE' });
    while (watching.status().committed.written < 500) await watching.checkpoint();
    await watching.stop();`,
  );
  for (const out of ['watched', 'threaded', ...numbered(12).map(({ id }) => `plain-${id}`)]) {
    expect(byId(space.records(out))).toEqual(numbered(500));
  }
});

it('leaves nothing behind as an actor that is stopped or fails, or on mailboxes', async () => {
  await expectGoodGuest(
    {},
    `
    const endless = from(defineSource({
      discoverEvery: '1h',
      discover: () => [{ id: 'a' }],
      async *read(resume) { for (;;) yield { records: [1], resume }; },
    }));
    const actor = createActor(jobActor(endless.forEachBatch(() => {})), { input: { state: 'state' } }).start();
    await waitFor(actor, ({ context }) => context.read > 0);
    actor.stop();
    const failing = endless.forEachBatch(() => Promise.reject(new FatalError('denied')));
    await assert.rejects(toPromise(createActor(jobActor(failing), { input: { state: 'state' } }).start()), /denied/);

    const job = from(sequence(1, 100)).forEachBatch(() => {});
    const mailboxOn = (port) => ({
      send: (letter) => port.postMessage(letter),
      listen: (receive, lost) => port.on('message', receive).on('close', lost),
      close: () => port.close(),
    });
    const readers = [];
    function mailboxFor() {
      const { port1, port2 } = new MessageChannel();
      readers.push(runReader(job, mailboxOn(port2)));
      return mailboxOn(port1);
    }
    await startCoordinator(job, { mailboxFor, parallelism: 2 }).done;
    await Promise.all(readers);`,
  );
});
