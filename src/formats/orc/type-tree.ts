import { damaged, nestedTooDeep, unsupported } from '../../bytes/content-errors.ts';
import { distinctFieldNames, selectColumns } from '../../table/column-selection.ts';

/** By their number in a footer. VARCHAR and CHAR are strings, and the two spatial types are well-known binary. */
// prettier-ignore
const KINDS = [
  'boolean', 'byte', 'short', 'int', 'long', 'float', 'double', 'string', 'binary', 'timestamp', 'list', 'map',
  'struct', 'union', 'decimal', 'date', 'string', 'string', 'instant', 'binary', 'binary',
] as const;

/** As the footer lists it. Children are positions in that list. */
export interface StoredType {
  readonly kind: number;
  readonly children: readonly number[];
  readonly names: readonly string[];
  readonly scale: number | undefined;
}

export interface ColumnType {
  /** Names the column's streams in a stripe. */
  readonly id: number;
  readonly kind: (typeof KINDS)[number];
  readonly children: readonly ColumnType[];
  readonly names: readonly string[];
  readonly scale: number | undefined;
}

export interface Columns {
  readonly names: readonly string[];
  readonly types: readonly ColumnType[];
  /** Every column whose streams are needed: those selected, all beneath them, and the root. */
  readonly ids: ReadonlySet<number>;
  /** False if the file holds values of another type, which each become the field `value` of a record. */
  readonly isRootStruct: boolean;
}

export function columnsOf(
  stored: readonly StoredType[],
  wanted: readonly string[] | undefined,
  maxDepth: number,
): Columns {
  const [root] = stored;
  if (!root) throw damaged('the footer lacks its schema');
  const isRootStruct = KINDS[root.kind] === 'struct';
  if (isRootStruct) checkChildren('struct', root);
  const ids = new Set(isRootStruct ? [0] : []);

  /** `depth` is that of the value's parent in the record. */
  function typeOf(id: number, column: string, depth: number): ColumnType {
    const type = stored[id];
    // A type that is used twice could make a small footer stand for an endless schema.
    if (!type || ids.has(id)) throw damaged('the schema is not a tree');
    ids.add(id);
    const kind = KINDS[type.kind];
    if (!kind) {
      throw unsupported(
        `type number ${type.kind}, in the column '${column}',`,
        'Leave it out with the columns option.',
      );
    }
    checkChildren(kind, type);
    if (type.children.length > 0 && depth >= maxDepth) throw nestedTooDeep(column, maxDepth);
    const children = type.children.map((child) => typeOf(child, column, depth + 1));
    return { id, kind, children, names: distinctFieldNames(type.names), scale: type.scale };
  }

  const names = isRootStruct ? distinctFieldNames(root.names) : ['value'];
  const selected = selectColumns(names, wanted);
  return {
    names: selected.map((index) => names[index]!),
    types: selected.map((index) => typeOf(isRootStruct ? root.children[index]! : 0, names[index]!, 1)),
    ids,
    isRootStruct,
  };
}

function checkChildren(kind: ColumnType['kind'], { children, names }: StoredType): void {
  const counts: Partial<Record<typeof kind, number>> = {
    list: 1,
    map: 2,
    struct: names.length,
    union: children.length,
  };
  if (children.length !== (counts[kind] ?? 0)) throw damaged('the schema is not valid');
}
