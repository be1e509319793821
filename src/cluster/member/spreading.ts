/** A member that stays, and how many readers of one source it holds. */
export interface Load {
  readonly id: string;
  readonly threads: number;
  readonly readers: number;
}

export function totalThreads(members: readonly { readonly threads: number }[]): number {
  return members.reduce((sum, { threads }) => sum + threads, 0);
}

/** Whether the member may take one more, so that in the end each holds its threads' share, rounded up or down. */
export function hasRoom(id: string, loads: readonly Load[], parallelism: number): boolean {
  const threads = totalThreads(loads);
  const shareOf = (load: Load): number => (parallelism * load.threads) / threads;
  const own = loads.find((load) => load.id === id);
  if (!own || own.readers >= shareOf(own)) return false;
  if (own.readers < Math.floor(shareOf(own))) return true;
  const spokenFor = loads.reduce((sum, load) => sum + Math.max(load.readers, Math.floor(shareOf(load))), 0);
  return spokenFor < parallelism;
}

/** Whether moving one reader to the member would leave another's crowded threads less busy. */
export function wouldRelieve(id: string, loads: readonly Load[]): boolean {
  const own = loads.find((load) => load.id === id);
  const busyness = own ? (own.readers + 1) / own.threads : Infinity;
  return loads.some(({ readers, threads }) => readers / threads > Math.max(1, busyness));
}
