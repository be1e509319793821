import { type GroupColumn, structReader, type ValueReader } from '../../table/row-batches.ts';
import { type RowWeight, WEIGHT_BYTES } from '../../table/row-weight.ts';
import { ENDED, type LeafCursor } from './leaf-cursor.ts';
import { type Leaf, leavesOf, type Shape } from './schema-shapes.ts';

type CursorOf = (leaf: Leaf) => LeafCursor;

/** Puts a column's values together from the levels of its leaves, which must agree about every null and list. */
export function assembledColumn(name: string, shape: Shape, openCursor: CursorOf, weight: RowWeight): GroupColumn {
  const cursors = new Map<Leaf, LeafCursor>();
  return {
    name,
    open() {
      for (const leaf of leavesOf(shape)) cursors.set(leaf, openCursor(leaf));
      const read = readerOf(shape, (leaf) => cursors.get(leaf)!, weight);
      const repeating = [...cursors].filter(([leaf]) => leaf.maxRepetition > 0).map(([, cursor]) => cursor);
      if (repeating.length === 0) return read;
      return () => {
        for (const cursor of repeating) cursor.expectRepetition(0);
        return read();
      };
    },
    checkEnd() {
      for (const cursor of cursors.values()) cursor.expectRepetition(ENDED);
    },
  };
}

function readerOf(shape: Shape, cursorOf: CursorOf, weight: RowWeight): ValueReader {
  if (shape.kind === 'leaf') return leafReader(shape.leaf, cursorOf(shape.leaf), weight);
  if (shape.kind === 'struct') {
    const fields = shape.fields.map((field) => readerOf(field, cursorOf, weight));
    return structReader(shape.names, fields, weight);
  }
  const cursors = leavesOf(shape).map(cursorOf);
  const first = cursors[0]!;
  const readInner = readerOf(shape.inner, cursorOf, weight);
  const { definition } = shape;
  if (shape.kind === 'nullable') return () => (first.definition < definition ? skipAll(cursors) : readInner());

  const { repetition } = shape;
  return () => {
    weight.add(WEIGHT_BYTES.list);
    const list: unknown[] = [];
    if (first.definition < definition) return skipAll(cursors) ?? list;
    for (;;) {
      weight.add(WEIGHT_BYTES.value);
      list.push(readInner());
      if (first.repetition !== repetition) return list;
      for (let index = 1; index < cursors.length; index++) cursors[index]!.expectRepetition(repetition);
    }
  };
}

function skipAll(cursors: readonly LeafCursor[]): null {
  const { definition } = cursors[0]!;
  for (const cursor of cursors) cursor.skip(definition);
  return null;
}

function leafReader({ type }: Leaf, cursor: LeafCursor, weight: RowWeight): ValueReader {
  if (type.kind === 'boolean' || (type.kind === 'number' && !type.convert)) return () => cursor.take();
  return () => {
    const value = cursor.take();
    weight.addValue(value);
    return value;
  };
}
