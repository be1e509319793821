import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { scratchDirectory } from '../../src/connectors/files/scratch-directory.ts';
import { numbered, textOf, useBuckets } from './buckets.ts';

const newBucket = useBuckets();
const built = (path) => JSON.stringify(pathToFileURL(join(import.meta.dirname, '../../../dist/src', path)));

/** The process dies once the server has carried out the nth such request of its life, and before it hears of that. */
const DEATHS = [
  // The first of a life's uploads is the sink's probe.
  ['create', 1],
  ['create', 2],
  ['part', 1],
  ['abort', 2],
  ['receipt', 1],
  ['complete', 1],
  ['get', 1],
  ['claim', 2],
  ['complete', 2],
  ['receipt', 2],
  ['claim removal', 1],
];

function kindOf({ name, key }) {
  if (name === 'put') return key.includes('/receipts/') ? 'receipt' : key.includes('/claims/') ? 'claim' : name;
  return name === 'delete' && key.includes('/claims/') ? 'claim removal' : name;
}

it(
  'copies each line once and in order, killed at each kind of request, beside a consumer',
  { timeout: 400_000 },
  async () => {
    const inputs = [0, 1, 2].map((index) => numbered(600, 600 * index));
    const bucket = await newBucket({
      'in/a.txt': textOf(inputs[0]),
      'in/b.txt.gz': gzipSync(textOf(inputs[1])),
      'in/c.txt': textOf(inputs[2]),
    });
    const directory = scratchDirectory({
      'job.mjs': `
      import { from } from ${built('index.js')};
      import { fileSink, fileSource, lines } from ${built('connectors/files/index.js')};
      export default ({ input, output, rateLimit }) =>
        from(fileSource(input), { rateLimit }).to(fileSink(output, { format: lines(), compression: 'gzip' }));`,
    });
    const state = join(directory, 'state');

    async function live(rateLimit, threads, death) {
      const params = { input: bucket.path('in/'), output: bucket.path('out/'), rateLimit };
      const options = JSON.stringify({ state, params, threads, checkpointInterval: 20 });
      const code = `import { run } from ${built('index.js')}; await run(new URL('job.mjs', import.meta.url), ${options});`;
      writeFileSync(join(directory, 'main.mjs'), code);
      const env = { ...process.env, AWS_ENDPOINT_URL: bucket.proxy.endpoint };
      const child = spawn(process.execPath, [join(directory, 'main.mjs')], { env, stdio: ['ignore', 'pipe', 'pipe'] });
      onTestFinished(() => void child.kill('SIGKILL'));
      let printed = '';
      for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (printed += text));
      let count = 0;
      const landing = [];
      bucket.proxy.intercept = async (call) => {
        const isLast = kindOf(call) === death?.[0] && ++count === death[1];
        landing.push(call.forward());
        const answer = await landing.at(-1);
        if (isLast) child.kill('SIGKILL');
        return isLast ? 'reset' : answer;
      };
      const [status, signal] = await once(child, 'close');
      await Promise.all(landing);
      return { ending: signal ?? status, printed };
    }

    const taken = [];
    const consume = async () => {
      taken.push(...(await bucket.lines()));
      for (const key of await bucket.dataKeys()) await bucket.remove(key);
    };
    for (const death of DEATHS) {
      expect(await live({ perCheckpoint: 100 }, 1, death), String(death)).toEqual({ ending: 'SIGKILL', printed: '' });
      await consume();
    }
    expect(taken.length).toBeGreaterThan(0);
    expect(taken).toEqual(inputs.flat().slice(0, taken.length));

    expect(await live(undefined, 2)).toEqual({ ending: 0, printed: '' });
    await consume();
    expect(taken.toSorted()).toEqual(inputs.flat());
    expect(await bucket.uploads()).toEqual([]);
    expect(await bucket.keys('out/.staging/v1/claims/')).toEqual([]);
    const stored = readdirSync(state, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
    expect(stored.map((entry) => readFileSync(join(entry.parentPath, entry.name))).join()).not.toContain('made-up');
  },
);
