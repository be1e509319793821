// A case is a function from `{ directory, server }` to a scene, in which one job delivers the numbers of `ALL`:
//   stream(options)   the job up to its sink; the options are for each `from`
//   module            instead, for a cluster: a whole job, which gets those options as the param `fromOptions`
//   sink, output()    where the sink is under test, and the numbers that it has made visible
//   options           of `start`; without a `state` or a `cluster`, the fixture holds the bare checkpoint
//   diesAtCommit      which commit of records is never made; `stopsAtCommit` stops the job cleanly there instead
//   perCheckpoint     the rate limit while it is recorded
//   prepare()         makes the input, when a fixture is recorded
//   save(), restore() what the fixture holds beside the checkpoint; `restore` may give the values of placeholders
//   hide(text)        puts a `{{placeholder}}` for whatever the environment decided, other than the directory

export const range = (first, count) => Array.from({ length: count }, (_, index) => first + index);
export const ALL = range(0, 30);
export const jsonLinesOf = (ids) => ids.map((id) => `{"id":${id}}\n`).join('');
export const idsIn = (text) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line).id);

/** Prepares the records themselves, so that a checkpoint holds those that it has not committed. */
export function collectingSink(committed = []) {
  const watermarks = [];
  const sink = {
    createWriter() {
      const records = [];
      return {
        write: (batch) => void records.push(...batch.records),
        prepare: () => (records.length > 0 ? records.splice(0) : undefined),
      };
    },
    commit(prepared, { watermark }) {
      committed.push(...prepared.flat());
      watermarks.push(watermark);
    },
  };
  return { sink, committed, watermarks };
}

export function mapTexts(value, change) {
  return JSON.parse(JSON.stringify(value), (_, each) => (typeof each === 'string' ? change(each) : each));
}
