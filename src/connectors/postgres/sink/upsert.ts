import { quoted, quotedList } from '../client/names.ts';
import type { Session } from '../client/session.ts';
import { groupBy } from '../../../../actors/runtime/group-by.ts';
import { ABSENT_FIELD, denseRows, type Fields, linesOf, NULL_FIELD, type Rows, runsOf, shapeOf } from './copy-text.ts';
import type { TargetTable } from './target-table.ts';

const INCOMING = 'pg_temp.headwater_incoming';
const PLACE = '"headwater place"';

/**
 * Gives the table the state that it would have if each row in turn were inserted, or else set the fields that it has
 * on the row with its key. COPY cannot do that, so the rows pass through a temporary table. It lasts one transaction.
 */
export class Upsert {
  readonly #session: Session;
  readonly #table: TargetTable;
  readonly #key: readonly string[];

  constructor(session: Session, table: TargetTable, key: readonly string[]) {
    this.#session = session;
    this.#table = table;
    this.#key = key;
  }

  async begin(): Promise<void> {
    // Only the columns that may be read: CREATE TABLE LIKE would need them all, and bring NOT NULL along.
    const readable = await this.#session.query(
      `SELECT attname FROM pg_attribute WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped
       AND has_column_privilege(attrelid, attnum, 'SELECT')`,
      [this.#table.sql],
    );
    // Rows that were staged before the job had a key may lack it, and would be merged into one.
    const keyIsRequired = this.#key.map((name) => `ALTER ${quoted(name)} SET NOT NULL`);
    await this.#session.query(
      `CREATE TEMPORARY TABLE ${INCOMING} ON COMMIT DROP AS
         SELECT ${quotedList(readable.map(({ attname }) => attname!))} FROM ${this.#table.sql} WITH NO DATA;
       ALTER TABLE ${INCOMING} ADD ${PLACE} bigint GENERATED ALWAYS AS IDENTITY (CACHE 10000), ${keyIsRequired.join(', ')}`,
    );
  }

  async load(rows: Rows): Promise<void> {
    for (const dense of rows.isSparse ? await this.#byShape(rows) : [rows]) {
      await this.#receive(dense);
      await this.#session.query(this.#statementFor(dense.columns));
    }
  }

  async #receive({ columns, data }: Rows): Promise<void> {
    await this.#session.query(`TRUNCATE ${INCOMING}`);
    await this.#session.copy(`COPY ${INCOMING} (${quotedList(columns)}) FROM STDIN`, data);
  }

  /** Once the lines of each key are merged into one, their order is free, and all of one shape can go together. */
  async #byShape(rows: Rows): Promise<Iterable<Rows>> {
    const places = this.#key.map((name) => rows.columns.indexOf(name));
    const merged = new Map<string, Fields>();
    for (const fields of linesOf(rows)) {
      const key = places
        .map((place) => fields[place] ?? ABSENT_FIELD)
        .map(nullIfAbsent)
        .join('\t');
      const earlier = merged.get(key);
      merged.set(key, earlier ? fields.map((field, i) => (field === ABSENT_FIELD ? earlier[i]! : field)) : fields);
    }
    // Texts that differ may be one key to the server, as 1 and 01 are.
    await this.#receive({
      columns: this.#key,
      data: Buffer.from(`${[...merged.keys()].join('\n')}\n`),
      isSparse: false,
    });
    const distinct = `SELECT count(*) FROM (SELECT DISTINCT ${quotedList(this.#key)} FROM ${INCOMING}) AS keys`;
    if (Number(await this.#session.value(distinct)) < merged.size) return runsOf(rows);
    const groups = groupBy([...merged.values()], shapeOf);
    return [...groups.values()].map((lines) => denseRows(rows.columns, lines));
  }

  #statementFor(columns: readonly string[]): string {
    const { sql, columns: definitions, hasChecks, hasRowSecurity } = this.#table;
    const [list, key] = [quotedList(columns), quotedList(this.#key)];
    const updated = columns.filter((name) => !this.#key.includes(name) && !definitions.get(name)!.isAlwaysIdentity);
    const settingFrom = (source: string): string =>
      updated.map((name) => `${quoted(name)} = ${source}.${quoted(name)}`).join(', ');
    const latest = `latest AS (SELECT DISTINCT ON (${key}) ${list} FROM ${INCOMING} ORDER BY ${key}, ${PLACE} DESC)`;
    const insert = `INSERT INTO ${sql} AS target (${list}) OVERRIDING SYSTEM VALUE SELECT ${list} FROM latest`;
    const onConflict = `ON CONFLICT (${key}) DO ${updated.length > 0 ? `UPDATE SET ${settingFrom('excluded')}` : 'NOTHING'}`;
    const isComplete = [...definitions.values()].every(
      ({ name, isNotNull, hasDefault, isGenerated }) =>
        columns.includes(name) || isGenerated || (!hasChecks && !hasRowSecurity && (!isNotNull || hasDefault)),
    );
    if (isComplete) return `WITH ${latest} ${insert} ${onConflict}`;
    // INSERT checks constraints and policies before it looks for a conflict, so it may refuse a row that only updates.
    const isSameKey = this.#key.map((name) => `stored.${quoted(name)} = latest.${quoted(name)}`).join(' AND ');
    const update = `, updated AS (UPDATE ${sql} AS stored SET ${settingFrom('latest')} FROM latest WHERE ${isSameKey})`;
    return `WITH ${latest}${updated.length > 0 ? update : ''} ${insert}
      WHERE NOT EXISTS (SELECT FROM ${sql} AS stored WHERE ${isSameKey}) ${onConflict}`;
  }
}

function nullIfAbsent(field: string): string {
  return field === ABSENT_FIELD ? NULL_FIELD : field;
}
