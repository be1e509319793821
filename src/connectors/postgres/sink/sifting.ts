import { hasLostRace, isOutage, isServerError, type ServerError } from '../client/server-errors.ts';
import type { Session } from '../client/session.ts';
import { lineEdgesOf, type Rows } from './copy-text.ts';

/** Bad data, a constraint, a trigger's RAISE, or a value too large to index. A sequence that has run out is no row's fault. */
const ROW_FAULT = /^(22(?!00H)|23|P0|54000)/;
/** Their codes do not show it: a RAISE with a code of its own, a policy, and two rows with one key. */
const REFUSING_ROUTINES = new Set(['exec_stmt_raise', 'ExecWithCheckOptions', 'ExecOnConflictUpdate']);
/** Some types refuse a value with a syntax error or an internal one. */
const TYPE_FAULT = { code: /^(42601|XX000|0A000)$/, where: /^COPY .*, line \d+, column /m };

export function isRowFault(error: unknown): error is ServerError {
  if (!isServerError(error) || isOutage(error) || hasLostRace(error)) return false;
  if (REFUSING_ROUTINES.has(error.routine ?? '')) return true;
  return ROW_FAULT.test(error.code) || (TYPE_FAULT.code.test(error.code) && TYPE_FAULT.where.test(error.where ?? ''));
}

/**
 * Loads in order all the rows that the server takes, and reports each of the others. It tries half as many after a
 * failure and twice as many after a success, so a rare bad row costs a few dozen tries, and a run of them one each.
 */
export async function sift(
  session: Session,
  rows: Rows,
  load: (rows: Rows) => Promise<void>,
  onRejected: (row: Rows, error: ServerError) => void,
): Promise<void> {
  const edges = lineEdgesOf(rows.data);
  const lineCount = edges.length - 1;
  await session.query('SAVEPOINT sifting');
  for (let first = 0, count = lineCount; first < lineCount; count = Math.min(count, lineCount - first)) {
    const some = { ...rows, data: rows.data.subarray(edges[first], edges[first + count]) };
    try {
      await load(some);
      await session.query('RELEASE sifting; SAVEPOINT sifting');
      first += count;
      count *= 2;
    } catch (error) {
      if (!isRowFault(error)) throw error;
      await session.query('ROLLBACK TO sifting');
      if (count === 1) {
        onRejected(some, error);
        first++;
      }
      count = Math.ceil(count / 2);
    }
  }
  await session.query('RELEASE sifting');
}
