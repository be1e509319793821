import type { SchemaElement } from 'hyparquet';
import { damaged, nestedTooDeep, unsupported } from '../../bytes/content-errors.ts';
import { distinctFieldNames, selectColumns } from '../../table/column-selection.ts';
import { annotationOf, type LeafType, leafTypeOf } from './leaf-types.ts';
import type { LevelLimits } from './pages.ts';

export interface Leaf extends LevelLimits {
  /** Its place among the chunks of a row group. */
  readonly index: number;
  readonly type: LeafType;
}

/** What a column looks like in a record. `definition` is the least level at which the value, or an element, exists. */
export type Shape =
  | { readonly kind: 'leaf'; readonly leaf: Leaf }
  | { readonly kind: 'nullable'; readonly definition: number; readonly inner: Shape }
  | { readonly kind: 'list'; readonly definition: number; readonly repetition: number; readonly inner: Shape }
  | { readonly kind: 'struct'; readonly names: readonly string[]; readonly fields: readonly Shape[] };

export interface Columns {
  readonly names: readonly string[];
  readonly shapes: readonly Shape[];
  /** Of the whole file, whether selected or not. */
  readonly leafCount: number;
}

interface Field {
  readonly element: SchemaElement;
  readonly children: Field[];
  readonly leafIndex: number;
}

/** The levels of a field's parent, and how deep the parent is in the record. */
interface Position {
  readonly definition: number;
  readonly repetition: number;
  readonly depth: number;
}

export function columnsOf(
  schema: readonly SchemaElement[],
  wanted: readonly string[] | undefined,
  maxDepth: number,
): Columns {
  const { root, leafCount } = treeOf(schema);
  const names = namesOf(root);
  const selected = selectColumns(names, wanted);
  const top: Position = { definition: 0, repetition: 0, depth: 1 };
  return {
    names: selected.map((index) => names[index]!),
    shapes: selected.map((index) => new ShapeMaker(names[index]!, maxDepth).field(root.children[index]!, top)),
    leafCount,
  };
}

export function leavesOf(shape: Shape): Leaf[] {
  if (shape.kind === 'leaf') return [shape.leaf];
  return shape.kind === 'struct' ? shape.fields.flatMap(leavesOf) : leavesOf(shape.inner);
}

/** The schema is a flat list, depth first. No recursion here, since the depth has not been checked yet. */
function treeOf(schema: readonly SchemaElement[]): { root: Field; leafCount: number } {
  const open: Field[] = [];
  let root: Field | undefined;
  let leafCount = 0;
  for (const element of schema) {
    if (root && (open.length === 0 || typeof element.name !== 'string')) throw damaged('the schema is not valid');
    const field: Field = { element, children: [], leafIndex: leafCount };
    if (root && !element.num_children && element.type) leafCount++;
    root ??= field;
    open.at(-1)?.children.push(field);
    open.push(field);
    while (open.length > 0 && open.at(-1)!.children.length === (open.at(-1)!.element.num_children ?? 0)) open.pop();
  }
  if (!root || open.length > 0) throw damaged('the schema is not valid');
  return { root, leafCount };
}

function namesOf(group: Field): string[] {
  return distinctFieldNames(group.children.map((child) => child.element.name));
}

function isRepeated(field: Field): boolean {
  return field.element.repetition_type === 'REPEATED';
}

class ShapeMaker {
  readonly #column: string;
  readonly #maxDepth: number;

  constructor(column: string, maxDepth: number) {
    this.#column = column;
    this.#maxDepth = maxDepth;
  }

  field(field: Field, at: Position): Shape {
    if (isRepeated(field)) return this.#list(at, (inside) => this.#contents(field, inside));
    if (field.element.repetition_type !== 'OPTIONAL') return this.#contents(field, at);
    const definition = at.definition + 1;
    return { kind: 'nullable', definition, inner: this.#contents(field, { ...at, definition }) };
  }

  /** What the field holds, leaving aside whether it is optional or repeated. */
  #contents(field: Field, at: Position): Shape {
    const { element, children } = field;
    const [first] = children;
    if (!first) {
      const levels = { maxDefinition: at.definition, maxRepetition: at.repetition };
      return { kind: 'leaf', leaf: { index: field.leafIndex, type: leafTypeOf(element), ...levels } };
    }
    const annotation = annotationOf(element);
    if (annotation === 'VARIANT') {
      throw unsupported(`the VARIANT type, in the column '${this.#column}',`, 'Leave it out with the columns option.');
    }
    if (children.length === 1 && isRepeated(first)) {
      if (annotation === 'LIST') return this.#list(at, (inside) => this.#element(field, first, inside));
      const isMap = annotation === 'MAP' || annotation === 'MAP_KEY_VALUE';
      const entrySize = first.children.length;
      if (isMap && (entrySize === 1 || entrySize === 2)) return this.#list(at, (inside) => this.#entry(first, inside));
    }
    const inside = this.#deeper(at);
    return { kind: 'struct', names: namesOf(field), fields: children.map((child) => this.field(child, inside)) };
  }

  #list(at: Position, makeInner: (inside: Position) => Shape): Shape {
    const inside = this.#deeper({ ...at, definition: at.definition + 1, repetition: at.repetition + 1 });
    return { kind: 'list', definition: inside.definition, repetition: inside.repetition, inner: makeInner(inside) };
  }

  /** The repeated field wraps the element, except in the older layouts that the specification lists. */
  #element(list: Field, repeated: Field, at: Position): Shape {
    const { children, element } = repeated;
    const isOlderName = element.name === 'array' || element.name === `${list.element.name}_tuple`;
    const isWrapper = children.length === 1 && !isRepeated(children[0]!) && !isOlderName;
    return isWrapper ? this.field(children[0]!, at) : this.#contents(repeated, at);
  }

  /** A map may have keys alone, and is then a list of them. */
  #entry({ children }: Field, at: Position): Shape {
    const fields = children.map((child) => this.field(child, at));
    return fields.length === 1 ? fields[0]! : { kind: 'struct', names: ['key', 'value'], fields };
  }

  #deeper(at: Position): Position {
    if (at.depth >= this.#maxDepth) throw nestedTooDeep(this.#column, this.#maxDepth);
    return { ...at, depth: at.depth + 1 };
  }
}
