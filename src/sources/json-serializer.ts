import type { VersionedSerializer } from '../../actors/contracts/serializer.ts';

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/**
 * For values that are plain JSON. The usual version is not the default serializer's, so neither opens the other's bytes.
 * @param refusal The error for bytes of another version.
 */
export function jsonSerializer<T>(
  version = 2,
  refusal: (storedVersion: number) => Error = () => new Error('it was written by another kind of source'),
): VersionedSerializer<T> {
  return {
    version,
    serialize: (value) => encoder.encode(JSON.stringify(value)),
    deserialize(storedVersion, bytes) {
      if (storedVersion !== version) throw refusal(storedVersion);
      return JSON.parse(decoder.decode(bytes)) as T;
    },
  };
}
