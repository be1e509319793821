import { quotedList } from '../client/names.ts';
import type { Session } from '../client/session.ts';
import { type Rows, runsOf, withNulls } from './copy-text.ts';
import type { TargetTable } from './target-table.ts';

/** Adds the rows in their order. */
export async function append(session: Session, table: TargetTable, given: Rows): Promise<void> {
  // COPY refuses to take the default of a column that has none.
  const lacksDefault = given.columns.map((name) => !table.columns.get(name)!.hasDefault);
  const rows = given.isSparse ? withNulls(given, lacksDefault) : given;
  if (rows.columns.length === 0) {
    await session.query(`INSERT INTO ${table.sql} SELECT FROM generate_series(1, $1)`, [rows.data.length]);
  } else if (rows.isSparse && table.serverVersion < 16) {
    for (const run of runsOf(rows)) await append(session, table, run);
  } else {
    const options = rows.isSparse ? " (DEFAULT E'\\\\D')" : '';
    await session.copy(`COPY ${table.sql} (${quotedList(rows.columns)}) FROM STDIN${options}`, rows.data);
  }
}
