/** superjson refuses these, and the two ways of writing a value must agree. */
const UNSAFE_KEYS = new Set(['__proto__', 'constructor', 'prototype']);

/** Whether JSON alone keeps all of the value: no other types, and no object that is reached twice. */
export function isPlainJson(value: unknown, seen = new Set<object>()): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== 'object') return typeof value === 'string' || typeof value === 'boolean';
  if (value === null) return true;
  if (seen.size === seen.add(value).size) return false;
  if (Object.getPrototypeOf(value) === Array.prototype) {
    for (const item of value as unknown[]) if (!isPlainJson(item, seen)) return false;
    return true;
  }
  if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const key in value) {
    if (UNSAFE_KEYS.has(key) || !isPlainJson((value as Record<string, unknown>)[key], seen)) return false;
  }
  return true;
}
