import { expect, it } from 'vitest';

export const EVERY_SQUARE_ONCE = { status: 'finished', count: 1000, sum: (1000 * 1001 * 2001) / 6 };

/** @param trial Runs one of page.js's trials, wherever that page is. */
export function itRunsJobs(trial) {
  it('runs a job through a failover, exactly once', async () => {
    expect(await trial('failover')).toEqual({ ...EVERY_SQUARE_ONCE, restarts: 1 });
  });

  it('stops a job, and resumes it from the memory store as an XState actor', async () => {
    expect(await trial('resume')).toEqual({ first: 'stopped', ...EVERY_SQUARE_ONCE, restarts: 0 });
  });

  it("lets the page's timers fire while a job is busy", async () => {
    expect(await trial('timer')).toBe('stopped');
  });

  it('says what needs Node', async () => {
    expect(await trial('refusals')).toEqual(
      ['A directory as state', "A job that is given as a module's URL", 'More than one thread'].map((what) =>
        expect.stringContaining(`INVALID_OPTION: ${what} needs Node`),
      ),
    );
  });
}
