import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Channels } from '../../../actors/hosts/channels.ts';
import { Assembly, partsOf } from '../../../src/cluster/mail/parts.ts';

const SEEDED = { seed: 1, numRuns: 300 };

it('passes on a beginning of what was sent, each letter once, and breaks at both ends if that is not all', () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom('arrives', 'repeated', 'lost', 'late'), { minLength: 1 }), (fates) => {
      const [wire, late, received, broken] = [[], [], [], []];
      const sender = new Channels({ send: (_, notice) => wire.push(notice), broken: (_, why) => broken.push(why) });
      const receiver = new Channels({
        send: (_, notice) => sender.receive('receiver', notice),
        receive: (_, letter) => received.push(letter),
        broken: (_, why) => broken.push(why),
      });
      sender.open('reader', 'receiver');
      receiver.open('reader', 'sender');
      fates.forEach((_, letter) => sender.send('reader', letter));
      sender.sendTallies();
      for (const [i, notice] of wire.entries()) {
        if (fates[i] === 'late') late.push(notice);
        else if (fates[i] !== 'lost') receiver.receive('sender', notice);
        if (fates[i] === 'repeated') receiver.receive('sender', notice);
      }
      for (const notice of late) receiver.receive('sender', notice);
      const gapAt = fates.findIndex((fate) => fate === 'lost' || fate === 'late');
      expect(received).toEqual([...fates.keys()].slice(0, gapAt < 0 ? undefined : gapAt));
      expect(broken.sort()).toEqual(gapAt < 0 ? [] : ['cut', 'gap']);
    }),
    SEEDED,
  );
});

it('puts together the notices whose parts all came, and never one from parts of two', () => {
  const notices = fc.array(fc.uint8Array({ maxLength: 12 }), { maxLength: 6 });
  fc.assert(
    fc.property(notices, fc.infiniteStream(fc.nat(4)), (sent, dice) => {
      const assembly = new Assembly();
      const [whole, received] = [[], []];
      for (const [number, bytes] of sent.entries()) {
        const parts = partsOf(number, bytes, 4);
        const arriving = parts.filter(() => dice.next().value > 0);
        if (arriving.length === parts.length) whole.push([...bytes]);
        received.push(...arriving.flatMap((part) => [assembly.add('sender', part)]).filter(Boolean));
      }
      expect(received.map((bytes) => [...bytes])).toEqual(whole);
    }),
    SEEDED,
  );
});
