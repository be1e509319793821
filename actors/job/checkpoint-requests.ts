/** The calls of `checkpoint()` that wait. They are numbered, so that one answer serves all before it. */
export class CheckpointRequests {
  #open: { readonly ticket: number; readonly resolve: (answer: Promise<{ id: number }>) => void }[] = [];
  #lastTicket = 0;

  get highestOpenTicket(): number | undefined {
    return this.#open.at(-1)?.ticket;
  }

  add(): Promise<{ id: number }> {
    return new Promise((resolve) => this.#open.push({ ticket: ++this.#lastTicket, resolve }));
  }

  answer(upToTicket: number, answer: () => Promise<{ id: number }>): void {
    const answered = this.#open.filter(({ ticket }) => ticket <= upToTicket);
    this.#open = this.#open.slice(answered.length);
    for (const { resolve } of answered) resolve(answer());
  }
}
