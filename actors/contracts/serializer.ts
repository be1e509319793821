/**
 * Turns a split, an enumerator's state or what a sink prepared into bytes. The version is stored beside them, and
 * `deserialize` must open every version that was ever stored. Equal values should give equal bytes, since that is how
 * an idle job knows that it has nothing to store.
 */
export interface VersionedSerializer<T> {
  readonly version: number;
  serialize(value: T): Uint8Array;
  deserialize(version: number, bytes: Uint8Array): T;
}
