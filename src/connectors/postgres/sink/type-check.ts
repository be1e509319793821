import { isOutage, isServerError } from '../client/server-errors.ts';
import type { Session } from '../client/session.ts';
import { linesOf, recordOf } from './copy-text.ts';
import type { EncodedRows } from './row-encoder.ts';
import { rejectedEarly } from './sink-errors.ts';
import type { TargetTable } from './target-table.ts';

/**
 * Asks the server about the values that their columns' types may refuse. The commit would find them too, but by then a
 * checkpoint holds them, and mending the input no longer helps.
 */
export async function checkTypes(session: Session, table: TargetTable, rows: EncodedRows): Promise<void> {
  for (const { column, texts, lines } of rows.doubts) {
    // As it is now: it may have been widened while the job ran.
    const type = await session.value(
      'SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = to_regclass($1) AND attname = $2',
      [table.sql, column],
    );
    const [refused] = await session
      .query(
        `SELECT place, (pg_input_error_info(value, $2)).message FROM json_array_elements_text($1)
         WITH ORDINALITY AS doubts (value, place) WHERE NOT pg_input_is_valid(value, $2) LIMIT 1`,
        [JSON.stringify(texts), type],
      )
      .catch((error: unknown) => {
        // The types of some extensions can only throw, which names no row. The commit will.
        if (isServerError(error) && !isOutage(error)) return [null];
        throw error;
      });
    if (refused === null) return;
    if (!refused) continue;
    const record = recordOf(rows.columns, linesOf(rows)[lines[Number(refused.place) - 1]!]!);
    throw rejectedEarly(table, record, `${refused.message!}, in the column '${column}'`);
  }
}
