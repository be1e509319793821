import { invalidOption } from '../../../../actors/contracts/errors.ts';

const PART = '"(?:[^"\\0]|"")+"|[^.\\0]+';
const TABLE_NAME = new RegExp(`^(?:(${PART})\\.)??(${PART})$`);

export interface TableName {
  readonly schema: string | undefined;
  readonly name: string;
}

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quotedList(names: readonly string[]): string {
  return names.map(quoted).join(', ');
}

export function qualified({ schema, name }: TableName): string {
  return schema === undefined ? quoted(name) : `${quoted(schema)}.${quoted(name)}`;
}

/** `name` or `schema.name`, letter for letter. Only a part with a dot in it needs SQL's double quotes. */
export function parseTableName(option: string, text: string): TableName {
  const match = typeof text === 'string' ? TABLE_NAME.exec(text) : null;
  if (match) return { schema: match[1] && unquoted(match[1]), name: unquoted(match[2]!) };
  throw invalidOption(
    `${option} must be a table's name, such as 'orders' or 'sales.orders'. Put double quotes around a part that has a dot.`,
  );
}

function unquoted(part: string): string {
  return /^"(?:[^"]|"")+"$/.test(part) ? part.slice(1, -1).replaceAll('""', '"') : part;
}
