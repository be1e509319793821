/**
 * The object with some members replaced. All others pass through, also symbols and optional methods, so that a wrapper
 * changes nothing that it does not name.
 */
export function overlay<T extends object>(original: T, replaced: Partial<T>): T {
  const get = (_: T, key: string | symbol): unknown => {
    if (Object.hasOwn(replaced, key)) return replaced[key as keyof T];
    const member: unknown = original[key as keyof T];
    return typeof member === 'function' ? member.bind(original) : member;
  };
  // The target is a blank, since a proxy may not replace the members of a frozen one.
  return new Proxy({} as T, {
    get,
    has: (_, key) => key in original,
    ownKeys: () => Reflect.ownKeys(original),
    getOwnPropertyDescriptor: (blank, key) =>
      Object.hasOwn(original, key) ? { value: get(blank, key), enumerable: true, configurable: true } : undefined,
  });
}
