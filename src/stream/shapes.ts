import { invalidOption } from '../../actors/contracts/errors.ts';

function checkMethods(what: string, value: unknown, methods: readonly string[]): void {
  const missing = methods.find((name) => typeof (value as Record<string, unknown> | null)?.[name] !== 'function');
  if (missing) throw invalidOption(`${what}, but this has no ${missing} method.`);
}

export function checkSourceShape(owner: string, source: unknown): void {
  const needed = ['createEnumerator', 'restoreEnumerator', 'createReader'];
  checkMethods(`${owner} needs a source, such as fileSource(path) or defineSource(...)`, source, needed);
}

export function checkSinkShape(owner: string, sink: unknown): void {
  checkMethods(`${owner} needs a sink, such as fileSink(directory)`, sink, ['createWriter', 'commit']);
}
