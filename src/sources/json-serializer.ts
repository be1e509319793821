import type { VersionedSerializer } from '../../actors/contracts/serializer.ts';

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** For values that are plain JSON. Its version is not the default serializer's, so neither opens the other's bytes. */
export function jsonSerializer<T>(): VersionedSerializer<T> {
  return {
    version: 2,
    serialize: (value) => encoder.encode(JSON.stringify(value)),
    deserialize(version, bytes) {
      if (version !== 2) throw new Error('it was written by another kind of source');
      return JSON.parse(decoder.decode(bytes)) as T;
    },
  };
}
