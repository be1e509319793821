/** One entry in a store. The bytes are the runtime's; a store only keeps them whole. */
export interface StoredCheckpoint {
  /** 1 for the first entry, then one more for each. */
  readonly revision: number;
  readonly bytes: Uint8Array;
}

export interface StoreClaim {
  /** Higher than that of every earlier claim, and durable. The first is 1. */
  readonly epoch: number;
  readonly latest: StoredCheckpoint | undefined;
}

/** One owner's hold on a store. */
export interface StoreSession {
  /**
   * Takes the store under a new epoch. From then on no write of an earlier epoch can land, so `latest` is definite.
   * Called at the start and at each restart of the job. Rejects with a `FatalError` of code `SUPERSEDED` if another
   * session has claimed since this one first did, and of code `STATE_DAMAGED` if the latest entry is not whole: the one
   * before it would commit output twice.
   * @param above The new epoch must be higher than this too. It is given only by `headwater state move`.
   */
  claim(above?: number): Promise<StoreClaim>;
  /**
   * Stores the entry durably, provided that the epoch is the highest and the revision is the next. Repeating a write
   * that has landed succeeds. Rejects with a `FatalError` of code `SUPERSEDED` if the epoch is not the highest. Any
   * error that is not fatal means "unknown", and the same write is repeated.
   */
  write(epoch: number, checkpoint: StoredCheckpoint): Promise<void>;
  close(): Promise<void>;
}

export interface CheckpointStore {
  /** Rejects at once, with a `FatalError` of code `STATE_IN_USE`, while another session is open and alive. */
  open(): Promise<StoreSession>;
  /** An absolute path. The job's file sources do not read from there. */
  readonly writesToDirectory?: string;
}
