/** Enough to keep Node's thread pool busy, and so few that descriptors never run out. */
export const MAX_STEPS_AT_ONCE = 8;

/** After a failure it begins no more steps, and rejects only once those under way have ended. */
export async function fewAtOnce<T>(items: Iterable<T>, step: (item: T) => Promise<unknown>): Promise<void> {
  const queue = [...items];
  const failures: unknown[] = [];
  let next = 0;
  const work = async (): Promise<void> => {
    while (next < queue.length && failures.length === 0) {
      await step(queue[next++]!).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: Math.min(queue.length, MAX_STEPS_AT_ONCE) }, work));
  if (failures.length > 0) throw failures[0];
}
