import type { StandardSchemaV1 } from '@standard-schema/spec';
import { BadRecordError, invalidOption } from '../../actors/contracts/errors.ts';
import type { Transform } from '../../actors/contracts/job-plan.ts';

const MOST_ISSUES_NAMED = 5;
/** Only for a schema that answers with promises. */
const CONCURRENCY = 10;

function describe({ path = [], message }: StandardSchemaV1.Issue): string {
  const keys = path.map((segment) => String(typeof segment === 'object' ? segment.key : segment));
  return keys.length > 0 ? `${keys.join('.')}: ${message}` : message;
}

function valueOf(result: StandardSchemaV1.Result<unknown>): unknown {
  if (!result.issues) return result.value;
  const named = result.issues.slice(0, MOST_ISSUES_NAMED).map(describe);
  const more = result.issues.length - named.length;
  throw new BadRecordError(named.join('; ') + (more > 0 ? `; and ${more} more` : ''));
}

export function validation(schema: StandardSchemaV1): Transform {
  const standard = (schema as Partial<StandardSchemaV1> | null)?.['~standard'];
  if (typeof standard?.validate !== 'function') {
    throw invalidOption('validate() needs a Standard Schema, such as one of zod or valibot.');
  }
  const fn = (record: unknown): unknown => {
    const result = standard.validate(record);
    return result instanceof Promise ? result.then(valueOf) : valueOf(result);
  };
  return { kind: 'mapAsync', fn, concurrency: CONCURRENCY };
}
