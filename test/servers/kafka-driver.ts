import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';

/** The commands of kafka/Driver.java. Its one JVM starts with the first of them, and ends when its input does. */
export function kafkaDriver(javaArguments) {
  let child;
  let closed;
  let errors = '';
  const waiting = [];

  function launch() {
    child = spawn('java', javaArguments);
    child.stdin.on('error', () => {});
    child.stderr.on('data', (text) => (errors = (errors + text).slice(-4000)));
    createInterface(child.stdout).on('line', (line) => waiting.shift()(JSON.parse(line)));
    closed = new Promise((resolve) => child.on('close', resolve)).then(() => {
      child = undefined;
      for (const answer of waiting.splice(0)) answer({ error: `The driver ended.\n${errors}` });
    });
  }

  async function ask(name, fields) {
    if (!child) launch();
    child.stdin.write(`${JSON.stringify({ name, ...fields })}\n`);
    const { result, error } = await new Promise((resolve) => waiting.push(resolve));
    if (error) throw new Error(`${name}: ${error}`);
    return result;
  }

  return {
    createTopic: (topic, { partitions = 1, replicas = [1], config } = {}) =>
      ask('createTopic', { topic, partitions, replicas, config }),
    addPartitions: (topic, total) => ask('addPartitions', { topic, total }),
    deleteTopic: (topic) => ask('deleteTopic', { topic }),
    deleteRecords: (topic, partition, before) => ask('deleteRecords', { topic, partition, before }),
    moveLeader: (topic, partition, replicas) => ask('moveLeader', { topic, partition, replicas }),
    /**
     * Gives the offsets. A record is `{ partition, key, value, headers, timestamp }`, with text or arrays of bytes.
     * The options are `codec`, `batchBytes`, and `transaction`: an id, whose transaction is begun if none is open.
     */
    send: (topic, records, options) => ask('send', { topic, records, ...options }),
    commit: (transaction) => ask('endTransaction', { transaction, commit: true }),
    abort: (transaction) => ask('endTransaction', { transaction, commit: false }),
    offsetsRead: (topic, partition = 0) => ask('offsetsRead', { topic, partition }),
    stableEnd: (topic, partition = 0) => ask('stableEnd', { topic, partition }),
    groupOffsets: (group) => ask('groupOffsets', { group }),
    commitOffset: (group, topic, partition, offset) => ask('commitOffset', { group, topic, partition, offset }),
    limitRate: (clientId, bytesPerSecond) => ask('limitRate', { clientId, bytesPerSecond }),
    /** Takes `{ topic }` or `{ group }`. */
    forbid: (resource) => ask('forbid', resource),
    async stop() {
      child?.kill('SIGKILL');
      await closed;
    },
  };
}
