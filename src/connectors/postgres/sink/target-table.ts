import { FatalError } from '../../../../actors/contracts/errors.ts';
import { qualified, type TableName } from '../client/names.ts';
import type { Session } from '../client/session.ts';

export interface Column {
  readonly name: string;
  /** With its modifier, as SQL names it. */
  readonly type: string;
  /** The catalog's name for the type under any domains, such as `int4`. For an array, that of its elements. */
  readonly baseType: string;
  /** The catalog's letter for the kind of type: `S` for strings, `A` for arrays and so on. */
  readonly category: string;
  /** Between the elements of an array. */
  readonly delimiter: string;
  readonly isDomain: boolean;
  readonly hasDefault: boolean;
  readonly isNotNull: boolean;
  readonly isGenerated: boolean;
  readonly isAlwaysIdentity: boolean;
}

export interface TargetTable {
  readonly schema: string;
  /** Qualified and quoted. */
  readonly sql: string;
  /** Qualified, for people. */
  readonly title: string;
  readonly columns: ReadonlyMap<string, Column>;
  /** The columns of each index that `ON CONFLICT` can use. */
  readonly uniqueKeys: readonly (readonly string[])[];
  readonly isUnlogged: boolean;
  readonly hasRowSecurity: boolean;
  readonly hasChecks: boolean;
  readonly mayInsert: boolean;
  readonly mayUpdate: boolean;
  readonly serverVersion: number;
  readonly holdsUnicode: boolean;
}

const COLUMNS = `
  SELECT coalesce(json_agg(json_build_object(
    'name', attname, 'type', format_type(atttypid, atttypmod), 'isDomain', own.typtype = 'd',
    'baseType', base.names[cardinality(base.names)], 'category', own.typcategory, 'delimiter', own.typdelim,
    'hasDefault', atthasdef OR attidentity <> '' OR own.typdefaultbin IS NOT NULL,
    'isNotNull', attnotnull OR own.typnotnull, 'isGenerated', attgenerated <> '', 'isAlwaysIdentity', attidentity = 'a'
  ) ORDER BY attnum), '[]')
  FROM pg_attribute JOIN pg_type own ON own.oid = atttypid, LATERAL (
    WITH RECURSIVE chain AS (
      SELECT 0 AS depth, own.typname, own.typbasetype, own.typelem, own.typcategory
      UNION ALL
      SELECT depth + 1, t.typname, t.typbasetype, t.typelem, t.typcategory FROM chain JOIN pg_type t
        ON t.oid = CASE WHEN chain.typbasetype = 0 AND chain.typcategory = 'A' THEN chain.typelem ELSE chain.typbasetype END
    ) SELECT array_agg(typname ORDER BY depth) AS names FROM chain
  ) base
  WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped`;

const UNIQUE_KEYS = `
  SELECT coalesce(json_agg(ARRAY(
    SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum = ANY (indkey[0:indnkeyatts - 1]) ORDER BY attnum
  )), '[]')
  FROM pg_index WHERE indrelid = c.oid AND indisunique AND indisvalid AND indimmediate AND indpred IS NULL AND indexprs IS NULL`;

const TABLE = `
  SELECT json_build_object(
    'schema', nspname, 'name', relname, 'title', format('%I.%I', nspname, relname), 'isTable', relkind IN ('r', 'p'),
    'columns', (${COLUMNS}), 'uniqueKeys', (${UNIQUE_KEYS}),
    'isUnlogged', relpersistence = 'u', 'hasRowSecurity', row_security_active(c.oid), 'hasChecks', relchecks > 0,
    'mayInsert', has_any_column_privilege(c.oid, 'INSERT'),
    'mayUpdate', has_any_column_privilege(c.oid, 'UPDATE') AND has_any_column_privilege(c.oid, 'SELECT'),
    'serverVersion', current_setting('server_version_num')::int / 10000,
    'holdsUnicode', current_setting('server_encoding') = 'UTF8')
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = to_regclass($1)`;

type Description = Omit<TargetTable, 'sql' | 'columns'> & { name: string; isTable: boolean; columns: Column[] };

export async function describeTable(session: Session, name: TableName): Promise<TargetTable> {
  const json = await session.value(TABLE, [qualified(name)]);
  if (json === undefined) throw await tableMissing(session, name);
  const found = JSON.parse(json) as Description;
  if (!found.isTable) throw tableUnfit(`${found.title} is not a table. Name the table that holds its rows.`);
  return { ...found, sql: qualified(found), columns: new Map(found.columns.map((column) => [column.name, column])) };
}

/** What would otherwise fail only at the first commit. */
export function checkTable(table: TargetTable, key: readonly string[] | undefined): void {
  const { title, uniqueKeys } = table;
  if (!table.mayInsert || (key && !table.mayUpdate)) {
    const rights = key ? 'SELECT, INSERT and UPDATE' : 'INSERT';
    throw new FatalError(`This user may not write to ${title}. Grant it ${rights} on the table.`, {
      code: 'POSTGRES_REFUSED',
    });
  }
  if (!key) {
    if (!table.hasRowSecurity) return;
    throw tableUnfit(
      `${title} has row-level security, under which Postgres refuses COPY. Give a key, or use a role with BYPASSRLS.`,
    );
  }
  const unfit = key.find((name) => table.columns.get(name)?.isGenerated !== false);
  if (unfit !== undefined) {
    throw tableUnfit(`The key '${unfit}' is not a column of ${title} that can be written. ${columnChoices(table)}`);
  }
  if (uniqueKeys.some((names) => names.length === key.length && key.every((name) => names.includes(name)))) return;
  const choices = uniqueKeys.map((names) => `(${names.join(', ')})`).join(' or ');
  throw tableUnfit(
    `${title} has no primary key or unique index on exactly (${key.join(', ')}), which an upsert needs; a partial or ` +
      `deferrable one does not count. Add one${choices && `, or use the key ${choices}`}.`,
  );
}

export function columnChoices({ columns }: TargetTable): string {
  const names = [...columns.values()].filter(({ isGenerated }) => !isGenerated).map(({ name }) => name);
  return `Its columns are ${names.join(', ')}.`;
}

function tableUnfit(message: string): FatalError {
  return new FatalError(message, { code: 'TABLE_UNFIT' });
}

async function tableMissing(session: Session, name: TableName): Promise<FatalError> {
  const alike = await session.value(
    `SELECT format('%I.%I', nspname, relname) FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
     WHERE relkind IN ('r', 'p') AND lower(relname) IN (lower($1), lower($2 || '.' || $1)) LIMIT 1`,
    [name.name, name.schema],
  );
  const wayOut = alike ? `Did you mean ${alike}? Upper and lower case differ.` : 'Create it first.';
  return new FatalError(`There is no table ${qualified(name)} in Postgres at ${session.address}. ${wayOut}`, {
    code: 'TABLE_MISSING',
  });
}
