/** A thread takes about as long to start and warm up as one that runs takes to read this much. */
const BYTES_PER_THREAD = 16 * 1024 * 1024;
/** Beyond this the disk is the limit, and each thread still costs its memory. */
const MAX_CHOSEN_THREADS = 8;

export function chooseThreads(inputBytes: number, cores: number, parallelism = Infinity): number {
  return Math.max(1, Math.min(Math.floor(inputBytes / BYTES_PER_THREAD), cores, parallelism, MAX_CHOSEN_THREADS));
}
