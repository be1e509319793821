import { expect, it } from 'vitest';
import { systemEnvironment } from '../../../actors/runtime/environment.ts';
import { defineSource, from } from '../../../src/index.ts';
import { launch } from '../../../src/stream/launch.ts';

it("counts the late records of a split's first batch, however slow the mail after its assignment is", async () => {
  const system = systemEnvironment();
  let release;
  const held = [];
  const firstBatch = new Promise((resolve) => (release = resolve));
  void firstBatch.then(() => held.splice(0).forEach((deliver) => deliver()));
  let isHolding = false;
  const deliver = (sender, mail, handOver) => {
    if (isHolding && mail.to.startsWith('reader')) held.push(() => system.deliver(sender, mail, handOver));
    else system.deliver(sender, mail, handOver);
    isHolding ||= mail.message.type === 'splits.assigned';
  };
  const source = defineSource({ discover: () => [{ id: 'a' }], read: (resume) => [{ records: [10, 5], resume }] });
  const job = from(source, { watermarks: { timestamp: (record) => record } }).forEachBatch(() => {
    isHolding = false;
    release();
  });
  const actor = launch(job, { mode: 'streaming' }, { environment: { ...system, deliver } });
  await actor.done;
  expect(actor.status().lateRecords).toBe(1);
});
