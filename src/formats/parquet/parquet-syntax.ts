import { damaged, decodeAt } from '../../bytes/content-errors.ts';
import { readRanges } from '../byte-ranges.ts';
import type { ColumnarFile, ColumnarLimits, RandomAccessFile } from '../columnar-syntax.ts';
import { rowBatches } from '../../table/row-batches.ts';
import { RowWeight } from '../../table/row-weight.ts';
import { readFooter } from './footer.ts';
import { LeafCursor } from './leaf-cursor.ts';
import { columnsOf, type Leaf, leavesOf } from './schema-shapes.ts';
import { assembledColumn } from './value-assembly.ts';

export async function openParquet<T>(
  file: RandomAccessFile,
  { maxDepth, maxBlockBytes }: ColumnarLimits,
  wanted: readonly string[] | undefined,
): Promise<ColumnarFile<T>> {
  const footer = await readFooter(file, maxBlockBytes);
  const { names, shapes, leafCount } = decodeAt(file.name, () => columnsOf(footer.schema, wanted, maxDepth));
  const leaves = shapes.flatMap(leavesOf);
  return {
    groups: footer.groups,
    async *readGroup(index, firstRow) {
      const { rows } = footer.groups[index]!;
      if (firstRow >= rows && firstRow > 0) return;
      const place = `${file.name}, row group ${index + 1}`;
      const chunks = decodeAt(place, () => {
        const all = footer.chunksOf(index);
        if (all.length !== leafCount) throw damaged('its columns are not those of the schema');
        if (leafCount === 0 && rows > 0) throw damaged('it has rows but no columns');
        if (rows === 0 && all.some((chunk) => chunk.valueCount > 0)) throw damaged('it has values but no rows');
        return all;
      });
      if (rows === 0) return;
      const ranges = leaves.map((leaf) => chunks[leaf.index]!);
      const contents = new Map((await readRanges(file, ranges, place)).map((bytes, at) => [leaves[at]!, bytes]));
      const openCursor = (leaf: Leaf): LeafCursor =>
        new LeafCursor(leaf, chunks[leaf.index]!, contents.get(leaf)!, maxBlockBytes);
      const weight = new RowWeight(maxBlockBytes);
      const columns = shapes.map((shape, at) => assembledColumn(names[at]!, shape, openCursor, weight));
      yield* rowBatches({ place, rows, columns, weight }, firstRow) as AsyncIterable<T[]>;
    },
  };
}
