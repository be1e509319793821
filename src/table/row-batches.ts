import { setImmediate } from 'node:timers/promises';
import { located } from '../bytes/content-errors.ts';
import { keepingOrder } from './field-order.ts';
import { recordMaker } from './record-maker.ts';
import { type RowWeight, WEIGHT_BYTES } from './row-weight.ts';

const MAX_BATCH_ROWS = 512;
const FULL_BATCH_BYTES = 1024 * 1024;
const TURN_MS = 4;

export type Row = Record<string, unknown>;
/** Gives a column's next value. */
export type ValueReader = () => unknown;

export interface GroupColumn {
  readonly name: string;
  open(): ValueReader;
  /** Throws if the column has values left after the last row. */
  checkEnd?(): void;
}

export interface GroupContents {
  /** For messages: the file and the group. */
  readonly place: string;
  readonly rows: number;
  readonly columns: readonly GroupColumn[];
  /** The one that the columns add to. */
  readonly weight: RowWeight;
}

export function structReader(names: readonly string[], fields: readonly ValueReader[], weight: RowWeight): ValueReader {
  const make = recordMaker<unknown>(names);
  const values = fields.map((): unknown => null);
  const bytes = WEIGHT_BYTES.object + fields.length * WEIGHT_BYTES.value;
  return () => {
    weight.add(bytes);
    for (let index = 0; index < fields.length; index++) values[index] = fields[index]!();
    return make(values);
  };
}

/** Decodes only as far as it is asked, and gives the event loop turns, also on the way to `firstRow`. */
export async function* rowBatches(group: GroupContents, firstRow: number): AsyncIterable<Row[]> {
  const { place, rows, columns, weight } = group;
  const names = columns.map((column) => column.name);
  const make = keepingOrder(names, recordMaker<unknown>(names));
  const values = columns.map((): unknown => null);
  const readers: ValueReader[] = [];
  let column = 0;
  let turnEndsAtMs = performance.now() + TURN_MS;

  function readBatch(count: number): Row[] {
    const batch: Row[] = [];
    for (let bytes = 0; batch.length < count && bytes < FULL_BATCH_BYTES;) {
      for (column = 0; column < readers.length; column++) values[column] = readers[column]!();
      batch.push(make(values));
      bytes += weight.endRow() + readers.length * WEIGHT_BYTES.value;
    }
    return batch;
  }

  function inColumn<T>(decode: () => T): T {
    try {
      return decode();
    } catch (error) {
      throw located(`${place}, column '${columns[column]?.name}'`, error);
    }
  }

  async function giveTurn(): Promise<void> {
    await setImmediate();
    turnEndsAtMs = performance.now() + TURN_MS;
  }

  for (; column < columns.length; column++) {
    readers.push(inColumn(() => columns[column]!.open()));
    if (performance.now() >= turnEndsAtMs) await giveTurn();
  }
  for (let row = 0; row < rows;) {
    const end = row < firstRow ? Math.min(firstRow, rows) : rows;
    const batch = inColumn(() => readBatch(Math.min(MAX_BATCH_ROWS, end - row)));
    row += batch.length;
    if (row === rows) for (column = 0; column < columns.length; column++) inColumn(() => columns[column]!.checkEnd?.());
    if (row > firstRow) yield batch;
    if (performance.now() >= turnEndsAtMs) await giveTurn();
  }
}
