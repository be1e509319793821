/** Numbers are text where the input is CSV, and whole ones are bigints where it is Parquet. */
export interface InputEvent {
  readonly id: number | bigint | string;
  readonly time: number | bigint | string;
  readonly user: string;
  readonly type: string;
  readonly country: string;
  readonly amount: number | string;
  readonly page: string;
}

export interface OutputEvent {
  readonly id: number;
  readonly at: number;
  readonly user: string;
  readonly action: string;
  readonly cents: number;
}

/** Drops a quarter. Every program calls these two, so all do the same work for a record. */
export function isKept(event: InputEvent): boolean {
  return event.type !== 'ping';
}

export function reshape({ id, time, user, type, amount }: InputEvent): OutputEvent {
  return { id: Number(id), at: Number(time), user, action: type, cents: Math.round(Number(amount) * 100) };
}
