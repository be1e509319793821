import { FatalError } from '../../../actors/contracts/errors.ts';

export type FaultCode =
  | 'SOURCE_WRONG_RECORDS'
  | 'SOURCE_NOT_REPEATABLE'
  | 'SOURCE_OUT_OF_ORDER'
  | 'SOURCE_RESUME_REPEATS'
  | 'SOURCE_RESUME_SKIPS'
  | 'SOURCE_RESUME_ALTERS'
  | 'SOURCE_SPLITS_DROPPED'
  | 'SOURCE_SPLIT_REPEATED'
  | 'SOURCE_SPLIT_FORGOTTEN'
  | 'SOURCE_SERIALIZER_LOSES'
  | 'SOURCE_REPLAY_WRONG'
  | 'SOURCE_RECALL_WRONG'
  | 'SOURCE_RERUN_REPEATS'
  | 'SOURCE_NEVER_ENDS'
  | 'SOURCE_FAILED'
  | 'SINK_WRONG_RECORDS'
  | 'SINK_VISIBLE_EARLY'
  | 'SINK_COMMIT_INCOMPLETE'
  | 'SINK_COMMIT_NOT_IDEMPOTENT'
  | 'SINK_PREPARED_LOST'
  | 'SINK_DEAD_DATA_VISIBLE'
  | 'SINK_NAMES_COLLIDE'
  | 'SINK_SERIALIZER_LOSES'
  | 'SINK_LOSS_UNREPORTED'
  | 'SINK_NOT_EXACTLY_ONCE'
  | 'SINK_NEVER_RETURNS'
  | 'SINK_FAILED';

export interface Finding {
  readonly code: FaultCode;
  /** What was seen, in whole sentences. */
  readonly what: string;
  /** What the connector's author should change. */
  readonly advice: string;
  readonly cause?: unknown;
}

/** Fatal, so that one raised inside a trial's job ends it. */
export class ConnectorFault extends FatalError {
  override name = 'ConnectorFault';

  constructor(trial: string, { code, what, advice, cause }: Finding) {
    super(`${what}\nTrial: ${trial}.\nFix: ${advice}`, { code, cause });
  }
}

/** The failure that a trial causes on purpose. */
export class PlannedCrash extends Error {
  constructor() {
    super('A crash that the check planned.');
  }
}

export function withoutFullStop(sentence: string): string {
  return sentence.replace(/\.$/, '');
}
