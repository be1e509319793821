const names = (splits) => splits.map(({ id, position }) => (position > 0 ? `${id} at ${position}` : id)).join(', ');

/** A source that does nothing but what a scenario tells it to, and says all that the runtime does to it. */
export class PuppetSource {
  boundedness = 'bounded';
  canReplay = true;
  /** The live ones. */
  enumerator;
  readers = [];
  #log;

  constructor(log) {
    this.#log = log;
  }

  createEnumerator(context) {
    return this.#enumeratorOf(context, []);
  }

  restoreEnumerator(context, backlog) {
    this.#log(`enumerator is restored with ${names(backlog) || 'no splits'}`);
    return this.#enumeratorOf(context, backlog);
  }

  createReader(context) {
    const log = (words) => this.#log(`reader ${context.subtaskId} ${words}`);
    const steps = [];
    let [splits, hasStarted, isTold, wake] = [[], false, false, () => {}];
    const onNextPoll = (step) => {
      steps.push(step);
      wake();
    };
    this.readers[context.subtaskId] = {
      holds: (id) => !context.signal.aborted && splits.some((split) => split.id === id),
      read: (id) => onNextPoll((output) => output.collect(id + splits.find((split) => split.id === id).position++)),
      finish: (id) => onNextPoll(() => (splits = splits.filter((split) => split.id !== id))),
      crash: () => onNextPoll(crash),
      ask: () => context.sendSplitRequest(),
      send: (event) => context.sendEventToEnumerator(event),
    };
    return {
      start: () => (hasStarted = true),
      addSplits(added) {
        log(`${hasStarted ? 'gets' : 'restores'} ${names(added)}`);
        splits.push(...added);
      },
      notifyNoMoreSplits() {
        log('hears that there are no more splits');
        isTold = true;
      },
      pollNext(output) {
        for (const step of steps.splice(0)) step(output);
        return isTold && splits.length === 0 ? 'end-of-input' : 'nothing-available';
      },
      isAvailable: () => new Promise((resolve) => (wake = resolve)),
      snapshotState: () => splits,
      removeSplits(ids, why) {
        log(`drops ${ids.join(', ')}, as ${why}`);
        splits = splits.filter(({ id }) => !ids.includes(id));
      },
    };
  }

  #enumeratorOf(context, backlog) {
    const log = (words) => this.#log(`enumerator ${words}`);
    const take = (id) =>
      backlog.splice(
        backlog.findIndex((split) => split.id === id),
        1,
      )[0];
    const add = (ids) => backlog.push(...ids.map((id) => ({ id, position: 0 })));
    this.enumerator = {
      discover(ids) {
        context.record(ids);
        add(ids);
      },
      assign: (id, subtaskId) => context.assignSplit(take(id), subtaskId),
      recall: (id, subtaskId) => context.recallSplits(subtaskId, [id]),
      signalEnd: () => context.registeredReaders.forEach((_, subtaskId) => context.signalNoMoreSplits(subtaskId)),
      crash: () => context.callAsync(() => {}, crash),
    };
    const replay = (entries) => {
      for (const entry of entries) {
        if (entry.type === 'note') add(entry.note);
        if (entry.type === 'assigned') entry.splits.forEach(({ id }) => take(id));
        if (entry.type === 'returned' || entry.type === 'recalled') backlog.push(...entry.splits);
        log(
          `replays: ${entry.type} ${entry.splits ? names(entry.splits) || 'nothing' : (entry.event ?? entry.note.join(', '))}`,
        );
      }
    };
    return {
      handleSplitRequest: (subtaskId) => log(`is asked by reader ${subtaskId}`),
      handleSourceEvent: (subtaskId, event) => log(`hears ${event} from reader ${subtaskId}`),
      addSplitsBack(splits) {
        log(`takes back ${names(splits) || 'nothing'}`);
        backlog.push(...splits);
      },
      splitsRecalled(splits, subtaskId) {
        log(`gets ${names(splits)} from reader ${subtaskId}`);
        backlog.push(...splits);
      },
      notifySplitsFinished: (splits) => log(`learns that ${splits.map(({ id }) => id).join(', ')} is finished`),
      snapshotState: () => backlog,
      pendingSplits: () => backlog.length,
      replay: this.canReplay ? replay : undefined,
    };
  }
}

function crash() {
  throw new Error('crash');
}
