/** One zstd frame that stores the bytes, up to 128 KiB, as they are. Node 20 cannot compress zstd. */
export function zstdFrame(contents: string | Buffer): Buffer {
  const bytes = Buffer.from(contents);
  const header = Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0x00, 0x38, 0, 0, 0]);
  header.writeUIntLE((bytes.length << 3) | 1, 6, 3);
  return Buffer.concat([header, bytes]);
}
