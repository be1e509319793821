import SuperJSON from 'superjson';
import type { Encoded, EncodedSplit } from '../../machines/checkpoint.ts';
import { isStrayPromise } from '../runtime/at-once.ts';
import { FatalError, messageOf } from '../contracts/errors.ts';
import type { VersionedSerializer } from '../contracts/serializer.ts';
import type { Source, Split } from '../contracts/source.ts';
import { checkNothingIsLost } from './lossy-values.ts';
import { isPlainJson } from './plain-json.ts';

const utf8Encoder = new TextEncoder();
const utf8Decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function toBase64(bytes: Uint8Array): string {
  let binary = '';
  for (let at = 0; at < bytes.length; at += 8192) binary += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return btoa(binary);
}

function fromBase64(text: string): Uint8Array {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

// An instance of our own, so that what an application registers cannot change the stored format.
const superjson = new SuperJSON();
// Left to itself, superjson writes a Buffer that it cannot read back.
superjson.registerCustom<Buffer, string>(
  {
    isApplicable: (value): value is Buffer => typeof Buffer !== 'undefined' && Buffer.isBuffer(value),
    serialize: (buffer) => buffer.toString('base64'),
    deserialize: (text) => Buffer.from(text, 'base64'),
  },
  'Buffer',
);

export const defaultSerializer: VersionedSerializer<unknown> = {
  version: 1,
  serialize(value) {
    // The same bytes as superjson would give, several times sooner.
    if (isPlainJson(value)) return utf8Encoder.encode(JSON.stringify({ json: value }));
    checkNothingIsLost(value);
    return utf8Encoder.encode(superjson.stringify(value));
  },
  deserialize(version, bytes) {
    if (version !== 1) throw new Error('it was written by another serializer than the default');
    return superjson.parse(utf8Decoder.decode(bytes));
  },
};

/** Values are encoded whenever they leave an actor, also within one thread, so that no two actors share one. */
export class Codec<T> {
  readonly #what: string;
  readonly #serializer: VersionedSerializer<T>;

  /** @param what Names the value in an error. */
  constructor(what: string, serializer = defaultSerializer as VersionedSerializer<T>) {
    this.#what = what;
    this.#serializer = serializer;
  }

  encode(value: T): Encoded {
    const { version } = this.#serializer;
    let bytes: Uint8Array;
    try {
      // A promise would be stored as an empty object, and the state would be lost without a word.
      if (isStrayPromise(value)) throw new Error('it is a promise, so the method that gives it must not be async');
      bytes = this.#serializer.serialize(value);
      if (isStrayPromise(bytes) || !ArrayBuffer.isView(bytes))
        throw new Error('its serializer must return a Uint8Array');
      if (!Number.isSafeInteger(version)) throw new Error('its serializer needs a whole number as its version');
    } catch (cause) {
      throw new FatalError(`Cannot serialize ${this.#what}: ${messageOf(cause)}`, { code: 'SERIALIZATION', cause });
    }
    try {
      return { version, data: utf8Decoder.decode(bytes) };
    } catch {
      return { version, data: toBase64(bytes), base64: true };
    }
  }

  decode({ version, data, base64 }: Encoded): T {
    try {
      const value = this.#serializer.deserialize(version, base64 ? fromBase64(data) : utf8Encoder.encode(data));
      if (isStrayPromise(value)) throw new Error('its serializer must not be async');
      return value;
    } catch (cause) {
      throw new FatalError(
        `Cannot deserialize ${this.#what}, stored in version ${version}: ${messageOf(cause)}. ` +
          'If the state is that of another job, give this one a state of its own.',
        { code: 'SERIALIZATION', cause },
      );
    }
  }
}

export class SplitCodec {
  readonly #codec: Codec<Split>;
  readonly #sourceName: string;

  constructor(sourceName: string, source: Source<unknown>) {
    this.#codec = new Codec(`a split of source '${sourceName}'`, source.splitSerializer);
    this.#sourceName = sourceName;
  }

  encode(splits: readonly Split[]): EncodedSplit[] {
    return splits.map((split) => {
      if (typeof split?.id === 'string') return { id: split.id, ...this.#codec.encode(split) };
      throw new FatalError(`Source '${this.#sourceName}' has a split whose id is not a string.`, {
        code: 'INVALID_SPLIT',
      });
    });
  }

  decode(splits: readonly EncodedSplit[]): Split[] {
    return splits.map((split) => this.#codec.decode(split));
  }
}

export const sourceEventCodec = new Codec<unknown>('a source event');
