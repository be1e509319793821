import { inspect } from 'node:util';
import { invalidOption } from '../../../../actors/contracts/errors.ts';
import { qualified, type TableName } from '../client/names.ts';
import { ensureOwnTable } from '../client/own-tables.ts';
import type { Session } from '../client/session.ts';
import { JsonWriter } from '../../../formats/json/json-writer.ts';
import type { TargetTable } from './target-table.ts';

const COLUMNS = `id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, rejected_at timestamptz NOT NULL DEFAULT now(),
  job_id text NOT NULL, target text NOT NULL, record jsonb NOT NULL, reason text NOT NULL, sqlstate text`;
/** In JSON text: an escaped backslash, or the escape of a character that jsonb refuses. */
const ESCAPE = /\\\\|\\u(?:0000|d[89a-f])/g;

export interface Rejection {
  /** JSON. */
  readonly record: string;
  readonly reason: string;
  /** None if the server never saw the row. */
  readonly sqlstate?: string;
}

let writer: JsonWriter | undefined;

export function rejectionOf(record: unknown, reason: string, sqlstate?: string): Rejection {
  try {
    return { record: (writer ??= new JsonWriter()).textOf(record), reason, sqlstate };
  } catch {
    return { record: JSON.stringify(inspect(record, { depth: 8, breakLength: Infinity })), reason, sqlstate };
  }
}

/** Where rows go that the target does not take. */
export class RejectsTable {
  readonly sql: string;
  readonly #target: TargetTable;

  constructor(target: TargetTable, { schema = target.schema, name }: TableName) {
    this.sql = qualified({ schema, name });
    this.#target = target;
  }

  async ensure(session: Session): Promise<void> {
    if (this.sql === this.#target.sql) throw invalidOption('The rejects of postgresSink must not be its table.');
    await ensureOwnTable(session, this.sql, COLUMNS);
    // Shows now whether a table that was there has the columns, and may be written.
    await this.add(session, '', []);
  }

  async add(session: Session, jobId: string, rejections: readonly Rejection[]): Promise<void> {
    const objects = rejections.map(
      ({ record, reason, sqlstate = null }) => `[${record},${JSON.stringify(reason)},${JSON.stringify(sqlstate)}]`,
    );
    await session.query(
      `INSERT INTO ${this.sql} (job_id, target, record, reason, sqlstate)
       SELECT $1, $2, entry -> 0, entry ->> 1, entry ->> 2 FROM jsonb_array_elements($3) AS entry`,
      [jobId, this.#target.title, this.#storable(`[${objects.join(',')}]`)],
    );
  }

  /** The very character for which a row was rejected must not fail this too, so it is spelt out, as `\u0000`. */
  #storable(json: string): string {
    const spelt = json.replace(ESCAPE, (escape) => (escape === '\\\\' ? escape : `\\${escape}`));
    if (this.#target.holdsUnicode) return spelt;
    return spelt.replace(/[\x80-\uffff]/g, (unit) => `\\\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  }
}
