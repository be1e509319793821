import type { SinkContext, WriterContext } from '../../../../../actors/contracts/sink.ts';
import { type CommitIdentity, jobKeyOf, parseCommitName } from '../output/file-names.ts';
import { listNames, listObjects, putText, type S3Caller } from '../../s3/object-requests.ts';
import {
  CLAIMS,
  parseClaimName,
  parseRunName,
  type Place,
  placeOf,
  RECEIPTS,
  type Run,
  runName,
  RUNS,
} from './bookkeeping.ts';

export async function runsIn(caller: S3Caller, folder: string): Promise<Run[]> {
  return (await listNames(caller, folder + RUNS)).flatMap((name) => parseRunName(name) ?? []);
}

export async function receiptsOf(caller: S3Caller, folder: string, jobKey: string): Promise<CommitIdentity[]> {
  return (await listNames(caller, folder + RECEIPTS, `${jobKey}.`)).flatMap((name) => parseCommitName(name) ?? []);
}

/** The number of this epoch in the folder. The first to ask takes it. */
export async function takeRun(caller: S3Caller, folder: string, { jobId, epoch }: SinkContext): Promise<number> {
  const jobKey = jobKeyOf(jobId);
  const runs = await runsIn(caller, folder);
  const own = runs.filter((run) => run.jobKey === jobKey && run.epoch === epoch);
  if (own.length > 0) return highestOf(own);
  const run = (runs.length > 0 ? highestOf(runs) : await highestRunOfData(caller, folder)) + 1;
  await putText(caller, folder + RUNS + runName({ jobKey, epoch, run }));
  return run;
}

function highestOf(runs: readonly Run[]): number {
  return runs.reduce((highest, { run }) => Math.max(highest, run), 0);
}

/** For a folder whose bookkeeping was deleted. Only partitions are entered, since the folder may be a whole bucket. */
async function highestRunOfData(caller: S3Caller, folder: string): Promise<number> {
  let highest = 0;
  const keys = new Set<string>();
  for await (const { path } of listObjects(caller, folder, { isShallow: true })) {
    const [key] = /^[^=]+=(?=.*\/$)/.exec(path.slice(folder.length)) ?? [];
    if (key) keys.add(key);
    highest = Math.max(highest, placeOf(path)?.run ?? 0);
  }
  for (const key of keys) {
    for await (const { path } of listObjects(caller, folder + key))
      highest = Math.max(highest, placeOf(path)?.run ?? 0);
  }
  return highest;
}

/** Gives one writer's files their places, each after the last, and after those of its reader's earlier attempts. */
export class FilePlaces {
  readonly #caller: S3Caller;
  readonly #folder: string;
  readonly #context: WriterContext;
  #first: Promise<Place> | undefined;
  #lastCheckpointId = 0;
  #filesInRound = 0;
  #filesInAll = 0;

  constructor(caller: S3Caller, folder: string, context: WriterContext) {
    this.#caller = caller;
    this.#folder = folder;
    this.#context = context;
  }

  passBarrier(checkpointId: number): void {
    this.#lastCheckpointId = checkpointId;
    this.#filesInRound = 0;
  }

  /** The order is that of these calls, whenever the places are looked up. */
  reserve(): () => Promise<Place> {
    const [round, index, count] = [this.#lastCheckpointId, this.#filesInRound++, this.#filesInAll++];
    return async () => {
      const first = await (this.#first ??= this.#findFirst());
      return round > first.round ? { ...first, round, index } : { ...first, index: first.index + count };
    };
  }

  async #findFirst(): Promise<Place> {
    const caller = this.#caller;
    const folder = this.#folder;
    const context = this.#context;
    const jobKey = jobKeyOf(context.jobId);
    let first = { run: await takeRun(caller, folder, context), round: 0, index: 0 };
    const moveTo = (round: number, index: number): void => {
      if (round > first.round || (round === first.round && index > first.index)) first = { ...first, round, index };
    };
    // What an earlier attempt prepared may be in a commit that is under way. Claims first: their receipt outlasts them.
    for (const name of await listNames(caller, folder + CLAIMS, `${jobKey}.${context.epoch}.${context.subtaskId}.`)) {
      const claim = parseClaimName(name);
      if (claim?.writer.sourceName === context.sourceName) moveTo(claim.round, claim.index + 1);
    }
    for (const { checkpointId } of await receiptsOf(caller, folder, jobKey)) moveTo(checkpointId, 0);
    return first;
  }
}
