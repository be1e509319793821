import { invalidOption } from '../contracts/errors.ts';
import type { SourcePlan } from '../contracts/job-plan.ts';
import type { SourceReader } from '../contracts/source-reader.ts';

/** Refuses a reader that lacks what the source's options need. `part` says which of a source's readers it is. */
export type AbilityCheck = (reader: SourceReader<unknown, unknown>, part?: string) => void;

export function abilityCheckFor(plan: SourcePlan, isStreaming: boolean): AbilityCheck | undefined {
  const { name, watermarks, endWhen } = plan;
  const pauses = isStreaming && watermarks?.align !== undefined;
  if (!pauses && !endWhen) return undefined;
  return (reader, part = 'source') => {
    if (pauses && !(reader.pauseOrResumeSplits && (reader.canPauseSplits?.() ?? true))) {
      throw invalidOption(
        `watermarks.align pauses splits, but the reader of ${part} '${name}' has no pauseOrResumeSplits.`,
      );
    }
    if (endWhen && !reader.removeSplits) {
      throw invalidOption(`endWhen ends splits, but the reader of ${part} '${name}' has no removeSplits.`);
    }
  };
}
