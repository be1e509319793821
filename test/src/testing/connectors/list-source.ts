export const LISTS = { a: ['a0', 'a1', 'a2'], b: ['b0', 'b1'], c: ['c0'] };
export const RECORDS = Object.values(LISTS).flat();

/** A sound source on the raw contract. A test breaks one thing by subclassing its enumerator or its reader. */
export function listSource({ Enumerator = PullEnumerator, Reader = ListReader, lists = LISTS, ...rest } = {}) {
  const splits = () => Object.keys(lists).map((id) => ({ id, next: 0 }));
  return {
    boundedness: 'bounded',
    createEnumerator: (context) => new Enumerator(context, { pending: splits() }),
    restoreEnumerator: (context, state) => new Enumerator(context, state),
    createReader: (context) => new Reader(context, lists),
    ...rest,
  };
}

export class PullEnumerator {
  constructor(context, { pending }) {
    this.context = context;
    this.pending = pending;
  }

  handleSplitRequest(subtaskId) {
    if (this.pending.length > 0) this.context.assignSplit(this.pending.shift(), subtaskId);
    else this.context.signalNoMoreSplits(subtaskId);
  }

  addSplitsBack(splits) {
    this.pending.unshift(...splits);
  }

  snapshotState() {
    return { pending: this.pending };
  }
}

export class ReplayingEnumerator extends PullEnumerator {
  replay(log) {
    for (const { type, splits } of log) {
      if (type === 'assigned') this.pending = this.pending.filter(({ id }) => !splits.some((split) => split.id === id));
      if (type === 'returned') this.addSplitsBack(splits);
    }
  }
}

export class PushEnumerator extends ReplayingEnumerator {
  addReader(subtaskId) {
    const isOwn = ({ id }) => id.charCodeAt(0) % this.context.parallelism === subtaskId;
    const own = this.pending.filter(isOwn);
    this.pending = this.pending.filter((split) => !isOwn(split));
    this.context.assignSplits(new Map([[subtaskId, own]]));
    this.context.signalNoMoreSplits(subtaskId);
  }

  handleSplitRequest() {}
}

export class ListReader {
  splits = [];
  noMoreSplits = false;

  constructor(context, lists) {
    this.context = context;
    this.lists = lists;
  }

  start() {
    if (this.splits.length === 0) this.context.sendSplitRequest();
  }

  pollNext(output) {
    const [split] = this.splits;
    if (!split) return this.noMoreSplits ? 'end-of-input' : 'nothing-available';
    if (split.next < this.lists[split.id].length) {
      this.emit(output.createOutputForSplit(split.id), split);
    } else {
      this.splits.shift();
      this.start();
    }
    return 'more-available';
  }

  emit(output, split) {
    output.collect(this.lists[split.id][split.next++]);
  }

  /** The runtime polls again whenever it has told the reader something, and nothing else can happen to this one. */
  isAvailable() {
    return new Promise(() => {});
  }

  addSplits(splits) {
    this.splits.push(...splits);
  }

  notifyNoMoreSplits() {
    this.noMoreSplits = true;
  }

  snapshotState() {
    return this.splits;
  }
}

/** It says that there are no more splits only once all are finished, since one may come back until then. */
export class RecallingEnumerator extends ReplayingEnumerator {
  waiting = new Set();

  constructor(context, state) {
    super(context, state);
    this.unfinished = new Set(state.unfinished ?? this.pending.map(({ id }) => id));
  }

  handleSplitRequest(subtaskId) {
    this.waiting.add(subtaskId);
    this.serve();
  }

  addSplitsBack(splits, subtaskId) {
    this.waiting.delete(subtaskId);
    super.addSplitsBack(splits);
    this.serve();
  }

  splitsRecalled(splits) {
    this.addSplitsBack(splits);
  }

  notifySplitsFinished(splits) {
    for (const { id } of splits) this.unfinished.delete(id);
    this.serve();
  }

  snapshotState() {
    return { pending: this.pending, unfinished: [...this.unfinished] };
  }

  replay(log) {
    for (const entry of log) {
      if (entry.type === 'finished') this.notifySplitsFinished(entry.splits);
      else super.replay([entry.type === 'recalled' ? { ...entry, type: 'returned' } : entry]);
    }
  }

  serve() {
    for (const subtaskId of this.waiting) {
      if (this.pending.length === 0 && this.unfinished.size > 0) return;
      this.waiting.delete(subtaskId);
      super.handleSplitRequest(subtaskId);
    }
  }
}

export class YieldingReader extends ListReader {
  removeSplits(ids) {
    this.splits = this.splits.filter(({ id }) => !ids.includes(id));
    this.start();
  }
}
