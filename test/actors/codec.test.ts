import superjson from 'superjson';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Codec } from '../../actors/serialization/codec.ts';
import { rig } from '../support/driven-job.ts';
import { expectExactlyOnce } from '../support/scripted-source.ts';

const stored = (codec, value) => codec.decode(JSON.parse(JSON.stringify(codec.encode(value))));

/** Its first byte makes the whole invalid as UTF-8. */
function binary(version, versionsRead = []) {
  return {
    version,
    serialize: (value) => Buffer.concat([Buffer.of(0xff), Buffer.from(JSON.stringify(value))]),
    deserialize(given, bytes) {
      versionsRead.push(given);
      return JSON.parse(Buffer.from(bytes.subarray(1)).toString());
    },
  };
}

describe('a codec', () => {
  it('keeps any bytes through JSON', () => {
    const codec = new Codec('bytes', { version: 3, serialize: (bytes) => bytes, deserialize: (_, bytes) => bytes });
    const examples = [[Uint8Array.of(0xef, 0xbb, 0xbf, 65)], [new Uint8Array(200_000).fill(0xfe)]];
    const property = fc.property(fc.uint8Array(), (bytes) => Buffer.from(stored(codec, bytes)).equals(bytes));
    expect(fc.check(property, { seed: 1, examples }).counterexample).toBeNull();
  });

  it.each([
    [undefined],
    ['\ud800'],
    [{ offset: 2n ** 63n, at: new Date(0), none: undefined, far: [Infinity, NaN, -0] }],
    [new Map([['a', new Set([1])]])],
    [{ key: Buffer.of(0, 255), raw: Uint8Array.of(1) }],
    [{ 'a.b': { 'c\\.d': 1n } }],
  ])('keeps %o by default', (value) => {
    expect(stored(new Codec('it'), value)).toStrictEqual(value);
  });

  it.each([
    [{ version: 1, serialize: JSON.stringify }, /Uint8Array/],
    [{ serialize: () => new Uint8Array() }, /version/],
    [{ version: 1, serialize: () => JSON.parse('{') }, /Cannot serialize the thing/],
  ])('names a faulty serializer, case %#', (serializer, message) => {
    expect(() => new Codec('the thing', serializer).encode(1)).toThrow(message);
  });
});

describe('versioned serializers', () => {
  async function stoppedInVersionOne() {
    const serializers = { splitSerializer: binary(1), enumeratorSerializer: binary(1) };
    const parts = rig({ a: 2, b: 1 }, { held: true, ...serializers });
    parts.sink.preparedSerializer = binary(1);
    parts.source.release({ a: 1 });
    const job = await parts.settled();
    const commit = parts.sink.hold('commit');
    void job.checkpoint();
    await commit.reached;
    job.kill();
    parts.source.release();
    return parts;
  }

  it('are given the version that wrote the bytes', async () => {
    const { source, sink, begin } = await stoppedInVersionOne();
    const [splits, states, parts] = [[], [], []];
    Object.assign(source, { splitSerializer: binary(2, splits), enumeratorSerializer: binary(2, states) });
    sink.preparedSerializer = binary(2, parts);
    await begin().done;
    expect([splits[0], splits.at(-1), states, parts]).toEqual([1, 2, [1], [1, 2]]);
    expectExactlyOnce(sink, source);
  });

  it.each(['splitSerializer', 'enumeratorSerializer'])('end the job if the %s cannot read the state', async (name) => {
    const { source, begin } = await stoppedInVersionOne();
    source[name] = undefined;
    const job = begin();
    expect(await job.failure).toMatchObject({ code: 'SERIALIZATION', message: expect.stringContaining('version 1') });
    expect(job.restarts).toEqual([]);
  });
});

it('writes what superjson writes, whether or not the value is plain JSON', () => {
  const anything = fc.anything({
    withDate: true,
    withMap: true,
    withSet: true,
    withBigInt: true,
    withSparseArray: true,
    key: fc.string({ maxLength: 3 }),
  });
  const sharing = fc.jsonValue({ maxDepth: 1 }).map((value) => [value, { value }]);
  fc.assert(
    fc.property(fc.oneof(fc.jsonValue(), anything, sharing), (value) => {
      const outcomeOf = (write) => {
        try {
          return write();
        } catch {
          return 'refused';
        }
      };
      expect(outcomeOf(() => new Codec('it').encode(value).data)).toBe(outcomeOf(() => superjson.stringify(value)));
    }),
    { seed: 1, numRuns: 1000 },
  );
});
