const KEPT_TYPES = [Date, RegExp, URL, Error];

function isPlain(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function entriesOf(value: object): Iterable<readonly [unknown, unknown]> {
  if (value instanceof Map) return [...value].flatMap(([key, item]) => [['a key', key] as const, [key, item] as const]);
  return value instanceof Set || Array.isArray(value)
    ? [...(value as Iterable<unknown>)].entries()
    : Object.entries(value);
}

/**
 * Throws for what superjson would drop or empty in silence, which would make a restore repeat or lose records. It writes
 * an instance of another class as plain JSON, so within one only that is kept.
 */
export function checkNothingIsLost(root: unknown): void {
  const seen = new Set<object>();
  const path: unknown[] = [];
  function refuse(what: string): never {
    const place = path.length > 0 ? path.map(String).join('.') : 'it';
    throw new Error(`${place} is ${what}, which would not survive. Use plain data, or give a serializer`);
  }
  function visit(value: unknown, isInInstance: boolean): void {
    if (typeof value === 'function') refuse('a function');
    if (typeof value !== 'object' || value === null || seen.has(value)) return;
    seen.add(value);
    const isLeaf = ArrayBuffer.isView(value) || KEPT_TYPES.some((type) => value instanceof type);
    const isSpecial = isLeaf || value instanceof Map || value instanceof Set;
    const isInstance = !isSpecial && !Array.isArray(value) && !isPlain(value);
    const name = (): string => `an instance of ${value.constructor.name}`;
    if (isSpecial && isInInstance) refuse(`${name()} within an instance of another class`);
    if (isLeaf || (isInstance && 'toJSON' in value)) return;
    if (value instanceof Promise || (isInstance && Object.keys(value).length === 0)) refuse(name());
    for (const [key, item] of entriesOf(value)) {
      path.push(key);
      visit(item, isInInstance || isInstance);
      path.pop();
    }
  }
  visit(root, false);
}
