import { decodeAt, located, unsupported } from '../../bytes/content-errors.ts';
import type { ColumnarFile, ColumnarLimits, RandomAccessFile } from '../columnar-syntax.ts';
import { type GroupColumn, rowBatches } from '../../table/row-batches.ts';
import { RowWeight } from '../../table/row-weight.ts';
import { columnReader, orNull } from './column-readers.ts';
import { readFileTail } from './file-tail.ts';
import { readStripe } from './stripe-streams.ts';
import { columnsOf } from './type-tree.ts';

export async function openOrc<T>(
  file: RandomAccessFile,
  { maxDepth, maxBlockBytes }: ColumnarLimits,
  wanted: readonly string[] | undefined,
): Promise<ColumnarFile<T>> {
  const { compression, stripes, isJulianEarly, types: stored } = await readFileTail(file, maxBlockBytes);
  const { names, types, ids, isRootStruct } = decodeAt(file.name, () => columnsOf(stored, wanted, maxDepth));
  // No stream would bound the number of rows that such a file claims.
  if (types.length === 0 && stripes.some((stripe) => stripe.rows > 0)) {
    throw located(file.name, unsupported('a file with rows but no columns', 'Take it out of the input.'));
  }
  return {
    groups: stripes.map(({ rows, bytes }) => ({ rows, bytes })),
    async *readGroup(index, firstRow) {
      const { rows } = stripes[index]!;
      if (firstRow >= rows) return;
      const place = `${file.name}, stripe ${index + 1}`;
      const request = { stripe: stripes[index]!, columnIds: ids, compression, maxBlockBytes, place };
      const stripe = await readStripe(file, request);
      const weight = new RowWeight(maxBlockBytes);
      const columns = types.map((type, at): GroupColumn => ({
        name: names[at]!,
        open() {
          const read = columnReader(type, { stripe, weight, maxBlockBytes, isJulianEarly });
          // A whole row may be null, and is then a record of nulls.
          return isRootStruct ? orNull(stripe.column(0), read) : read;
        },
      }));
      yield* rowBatches({ place, rows, columns, weight }, firstRow) as AsyncIterable<T[]>;
    },
  };
}
