export type RecordMaker<V> = (fields: readonly V[]) => Record<string, V>;

/** Wider objects are dictionaries to the engine, however they are made. */
const MAX_GENERATED_COLUMNS = 1000;

/** An object literal is several times as fast as assigning names one by one. */
export function recordMaker<V>(names: readonly string[]): RecordMaker<V> {
  if (names.length > MAX_GENERATED_COLUMNS) return copyingMaker(names);
  // A name enters the code only as a string literal. `__proto__` is an ordinary key only where it is computed.
  const members = names.map(
    (name, index) => `${name === '__proto__' ? '["__proto__"]' : JSON.stringify(name)}: fields[${index}]`,
  );
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval
    return new Function('fields', `return { ${members.join(', ')} };`) as RecordMaker<V>;
  } catch {
    // The process forbids code generation.
    return copyingMaker(names);
  }
}

function copyingMaker<V>(names: readonly string[]): RecordMaker<V> {
  // The copy has every name as its own property, so that assigning `__proto__` does not reach the prototype's setter.
  const template = Object.fromEntries(names.map((name) => [name, undefined as V]));
  return (fields) => {
    const record = { ...template };
    for (let index = 0; index < names.length; index++) record[names[index]!] = fields[index]!;
    return record;
  };
}
