import { ParquetEncoder } from '../../../../src/formats/parquet/parquet-encoder.ts';

export function parquetBytes(records: readonly unknown[], rowGroupRows: number): Buffer {
  const encoder = new ParquetEncoder({ warn: () => {} }, { rowGroupRows, compression: 'none' });
  return Buffer.concat([Buffer.from(encoder.encode(records)), encoder.endFile!()]);
}
