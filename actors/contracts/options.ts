import { invalidOption } from './errors.ts';

/** A misspelt option must not be ignored: `stat: './dir'` would run with no durable state. */
export function checkOptionNames(owner: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null) {
    throw invalidOption(`The options of ${owner} must be an object.`);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const choices = known.length > 0 ? `Its options are ${known.join(', ')}.` : 'It takes none.';
  throw invalidOption(`${owner} has no option '${unknown}'. ${choices}`);
}

export function checkWholeNumber(optionName: string, value: number, least: number): number {
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw invalidOption(`${optionName} is ${String(value)}, but must be a whole number, ${least} or more.`);
}

export function checkChoice<T extends string>(optionName: string, value: T, choices: readonly T[]): T {
  if (choices.includes(value)) return value;
  throw invalidOption(`${optionName} is '${String(value)}', but must be one of ${choices.join(', ')}.`);
}

export function checkText(optionName: string, value: unknown): void {
  if (typeof value !== 'string' || value === '') throw invalidOption(`${optionName} must be some text.`);
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') throw invalidOption(`${name} must be a function.`);
}
