import { describe, expect, it } from 'vitest';
import { LostTerms } from '../../../src/cluster/member/lost-terms.ts';

function lostTwice() {
  const lost = new LostTerms(2);
  lost.add(10);
  lost.add(10);
  return lost;
}

describe('a member that loses its terms', () => {
  it('gives up at one too many without progress', () => {
    expect(() => lostTwice().add(10)).toThrow(/taken from this member 3 times.*longer lease/);
  });

  it('goes on if records were committed meanwhile', () => {
    expect(() => lostTwice().add(11)).not.toThrow();
  });

  it('goes on after a long calm, as in an idle job', () => {
    const lost = lostTwice();
    for (let ticks = 0; ticks < 240; ticks++) lost.tick();
    expect(() => lost.add(10)).not.toThrow();
  });
});
