import { liveFeed } from './live-feed.ts';

/** A source whose one raw reader does, in its next poll, whatever the test hands to `poll`. */
export function puppetReaderSource(owners, methods = {}) {
  const [steps, splits] = [[], []];
  let wake;
  const source = liveFeed(owners, {
    createReader(context) {
      source.context = context;
      return {
        pollNext: (output) => (steps.splice(0).forEach((step) => step(output)), 'nothing-available'),
        isAvailable: () => new Promise((resolve) => (wake = resolve)),
        addSplits: (added) => void splits.push(...added),
        notifyNoMoreSplits() {},
        snapshotState: () => splits,
        ...methods,
      };
    },
    poll(step) {
      steps.push(step);
      wake?.();
    },
  });
  return source;
}
