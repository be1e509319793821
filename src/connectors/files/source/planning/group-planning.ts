import type { ColumnarSyntax } from '../../../../formats/columnar-syntax.ts';
import type { NewSplit } from '../input/file-split.ts';
import type { Limits } from '../../../../formats/limits.ts';
import { randomAccess } from '../reading/group-reader.ts';
import { fingerprintOf, type InputFile } from '../input/input-file.ts';
import type { Part } from './committed-parts.ts';
import type { Finding } from './file-ledger.ts';

/** A split for what the parts leave of each row group. A split is read from its start, so they leave its end. */
export async function planGroups(
  file: InputFile,
  format: string,
  syntax: ColumnarSyntax<unknown>,
  limits: Limits,
  parts: readonly Part[],
): Promise<Finding> {
  const { path, size, stamp } = file;
  const access = randomAccess(() => file);
  const { groups } = await syntax.open(access, limits);
  const checksum = await fingerprintOf(file);
  const splits: NewSplit[] = [];
  let end = 0;
  for (const [index, { rows, bytes }] of groups.entries()) {
    const firstRow = end;
    end += rows;
    const start = parts.find((part) => part.start <= firstRow && part.end > firstRow)?.end ?? firstRow;
    if (start >= end) continue;
    const group = { index, firstRow, bytes };
    splits.push({ path, format, start, position: start, end, stamp, group, file: { size, checksum } });
  }
  if (splits.length === 0) return { read: [[path, [size, stamp, checksum, 0, 0]]] };
  return { cut: { path, format, size, stamp, rows: end, checksum, parts }, splits };
}
