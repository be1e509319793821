import { damaged } from '../bytes/content-errors.ts';

/** In a larger dictionary few entries are asked for twice, and all of them could fill the heap. */
const MAX_CACHED_ENTRIES = 1 << 17;
const MAX_CACHED_CHARACTERS = 1 << 21;

/** Entries stay as bytes until they are asked for. One that a record could change is made anew each time. */
export function valueDictionary(size: number, entryAt: (index: number) => unknown): (index: number) => unknown {
  const cache = new Array<unknown>(Math.min(size, MAX_CACHED_ENTRIES));
  let characters = 0;
  return (index) => {
    if (!(index >= 0 && index < size)) throw damaged('a value points outside its dictionary');
    if (index >= cache.length) return entryAt(index);
    const cached = cache[index];
    if (cached !== undefined) return cached;
    const value = entryAt(index);
    if (typeof value === 'string') characters += value.length;
    if (typeof value !== 'object' && characters <= MAX_CACHED_CHARACTERS) cache[index] = value;
    return value;
  };
}
