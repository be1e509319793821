import { parquet } from '../../../src/files/index.ts';

export function parquetBytes(records: readonly unknown[], rowGroupRows: number): Buffer {
  const encoder = parquet({ rowGroupRows, compression: 'none' }).createEncoder({ warn: () => {} });
  return Buffer.concat([Buffer.from(encoder.encode(records)), encoder.endFile!()]);
}
