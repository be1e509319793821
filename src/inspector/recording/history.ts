import type { Changes, Entry } from '../frame.ts';

/** Orders the changes to several histories, so that one number says what a viewer has seen. */
export interface Revision {
  current: number;
}

/** The latest entries of one kind. */
export class History<T extends Entry> {
  readonly #capacity: number;
  readonly #revision: Revision;
  readonly #slots: { entry: T; revision: number }[] = [];
  #nextId = 0;

  constructor(capacity: number, revision: Revision) {
    this.#capacity = capacity;
    this.#revision = revision;
  }

  get last(): T | undefined {
    return this.#slots.at(-1)?.entry;
  }

  add(fields: Omit<T, 'id'>): number {
    const id = this.#nextId++;
    this.#slots.push({ entry: { ...fields, id } as T, revision: ++this.#revision.current });
    if (this.#slots.length > this.#capacity) this.#slots.shift();
    return id;
  }

  amend(id: number, fields: Partial<T>): void {
    const slot = this.#slots[id - this.#firstId];
    if (!slot) return;
    slot.entry = { ...slot.entry, ...fields };
    slot.revision = ++this.#revision.current;
  }

  since(seen: number): Changes<T> {
    const entries = this.#slots.filter(({ revision }) => revision > seen).map(({ entry }) => entry);
    return { firstId: this.#firstId, entries };
  }

  get #firstId(): number {
    return this.#nextId - this.#slots.length;
  }
}
