import type { ColumnSource, SchemaElement } from 'hyparquet-writer';
import { base64Of } from '../../table/json-stand-ins.ts';
import type { InferredType, ScalarType, StructType } from './inferred-types.ts';
import type { Fields, Value } from './record-snapshots.ts';

type Annotated = Omit<SchemaElement, 'name'>;

const TEXT: Annotated = { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } };
const DECIMAL_SIZE = { precision: 38, scale: 0 };

const SCALAR_ELEMENTS: Readonly<Record<ScalarType, Annotated>> = {
  unknown: { type: 'INT32', logical_type: { type: 'NULL' } },
  boolean: { type: 'BOOLEAN' },
  integer: { type: 'INT64' },
  int64: { type: 'INT64' },
  decimal: {
    type: 'FIXED_LEN_BYTE_ARRAY',
    type_length: 16,
    converted_type: 'DECIMAL',
    logical_type: { type: 'DECIMAL', ...DECIMAL_SIZE },
    ...DECIMAL_SIZE,
  },
  double: { type: 'DOUBLE' },
  string: TEXT,
  timestamp: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MILLIS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
  },
  bytes: { type: 'BYTE_ARRAY' },
  // Not annotated as JSON: hyparquet-writer would then make the text itself, and round bigints.
  json: TEXT,
};

export function schemaOf({ fields }: StructType): SchemaElement[] {
  return [{ name: 'schema', num_children: fields.size }, ...[...fields].flatMap((field) => elementsOf(...field))];
}

/** Everything is optional, since any later record may lack it. */
function elementsOf(name: string, type: InferredType): SchemaElement[] {
  const field = { name, repetition_type: 'OPTIONAL' } as const;
  if (typeof type === 'string') return [{ ...field, ...SCALAR_ELEMENTS[type] }];
  if ('element' in type) {
    return [
      { ...field, num_children: 1, converted_type: 'LIST', logical_type: { type: 'LIST' } },
      { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
      ...elementsOf('element', type.element),
    ];
  }
  // Parquet has no struct without fields.
  if (type.fields.size === 0) return elementsOf(name, 'json');
  return [{ ...field, num_children: type.fields.size }, ...[...type.fields].flatMap((child) => elementsOf(...child))];
}

export function columnDataOf({ fields }: StructType, rows: readonly Fields[]): ColumnSource[] {
  return Array.from(fields, ([name, type]) => {
    let hasNegativeZero = false;

    function stored(type: InferredType, value: Value | undefined): unknown {
      if (value === null || value === undefined) return null;
      if (type === 'json') return jsonOf(value);
      if (type === 'integer' || type === 'int64' || type === 'decimal') return BigInt(value as number | bigint);
      if (type === 'double') {
        hasNegativeZero ||= Object.is(value, -0);
        return Number(value);
      }
      if (typeof type === 'string') return value;
      if ('element' in type) return (value as Value[]).map((element) => stored(type.element, element));
      if (type.fields.size === 0) return jsonOf(value);
      const struct = Object.create(null) as Record<string, unknown>;
      for (const [key, field] of type.fields) struct[key] = stored(field, (value as Fields).get(key));
      return struct;
    }

    const data = rows.map((row) => stored(type, row.get(name)));
    // The writer's dictionary takes the two zeros for one.
    return hasNegativeZero ? { name, data, encoding: 'PLAIN' } : { name, data };
  });
}

function jsonOf(value: Value): string {
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number' && !Number.isFinite(value)) return `"${value}"`;
  if (value instanceof Uint8Array) return `"${base64Of(value)}"`;
  if (Array.isArray(value)) return `[${value.map(jsonOf).join(',')}]`;
  if (!(value instanceof Map)) return JSON.stringify(value);
  return `{${Array.from(value, ([name, field]) => `${JSON.stringify(name)}:${jsonOf(field)}`).join(',')}}`;
}
