import { OWN_DIRECTORIES } from '../../../actors/contracts/own-directories.ts';
import type { EnumeratorContext, SplitEnumerator } from '../../../actors/contracts/split-enumerator.ts';
import { discoveringEnumerators, type DiscoveryState } from '../../sources/discovering-enumerator.ts';
import type { FileSplit } from '../file-split.ts';
import type { TextSyntax } from '../formats/text-syntax.ts';
import type { Finding, LedgerMemory } from '../planning/file-ledger.ts';
import { cuttingRule } from '../planning/range-cutter.ts';
import { FileCatalog } from './file-catalog.ts';

export type FileEnumeratorState = DiscoveryState<FileSplit, LedgerMemory>;

export interface FileEnumeratorSettings {
  readonly inputs: readonly string[];
  readonly format: string | undefined;
  readonly splitSize: number | undefined;
  syntaxOf(format: string): TextSyntax<unknown>;
}

/**
 * The discovering enumerator over a file catalog. The catalog learns only from a checkpoint that ranges have ended, so
 * once there is nothing else to hand out, this asks for one instead of leaving readers idle.
 */
export function fileEnumerator(
  settings: FileEnumeratorSettings,
  context: EnumeratorContext<FileSplit>,
  state?: FileEnumeratorState,
): SplitEnumerator<FileSplit, FileEnumeratorState> {
  let catalog: FileCatalog | undefined;
  let totalBytes = context.isRerun ? 0 : (state?.totalWork ?? 0);
  const checkpointIfIdle = (): void => {
    if (catalog?.isWaiting && inner.pendingSplits?.() === 0) context.requestCheckpoint();
  };
  const enumerators = discoveringEnumerators<FileSplit, Finding, LedgerMemory>({
    createCatalog: (memory) =>
      (catalog = new FileCatalog(memory, {
        ...settings,
        ownDirectories: OWN_DIRECTORIES in context ? (context[OWN_DIRECTORIES] as readonly string[]) : [],
        rule: cuttingRule(settings.splitSize, context.parallelism),
        keepsOrder: context.parallelism === 1,
        warn: (message) => context.warn(message),
        // The context may be used only in one of the enumerator's steps.
        onWaiting: () => context.callAsync(() => undefined, checkpointIfIdle),
      })),
    workOf({ position, end }) {
      totalBytes += end - position;
      return end - position;
    },
  });
  const inner = state ? enumerators.restoreEnumerator(context, state) : enumerators.createEnumerator(context);
  return {
    start: () => inner.start?.(),
    addReader: (subtaskId) => inner.addReader?.(subtaskId),
    handleSplitRequest(subtaskId, host) {
      checkpointIfIdle();
      inner.handleSplitRequest?.(subtaskId, host);
    },
    addSplitsBack: (splits, subtaskId) => inner.addSplitsBack(splits, subtaskId),
    snapshotState: (checkpointId) => inner.snapshotState(checkpointId),
    notifyCheckpointComplete: (checkpointId) => inner.notifyCheckpointComplete?.(checkpointId),
    notifySplitsFinished: (splits) => inner.notifySplitsFinished?.(splits),
    pendingSplits: () => inner.pendingSplits?.() ?? 0,
    // The total is known long before a round with cut files is over.
    totalWork: () => (catalog?.hasCoveredInputs ? totalBytes : inner.totalWork?.()),
    replay: (log) => inner.replay!(log),
    async close() {
      await inner.close?.();
      await catalog?.close();
    },
  };
}
