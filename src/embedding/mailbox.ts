/**
 * One end of a two-way channel between a coordinator and one reader. Letters are opaque text, and must arrive in order.
 * A letter that is lost or out of order restarts the reader; one that comes twice is ignored.
 */
export interface Mailbox {
  /** A throw or a rejection counts as losing the other end. */
  send(letter: string): unknown;
  /**
   * Called once. Letters that arrived earlier must be handed over too.
   * @param lost To be called when the other end is gone.
   */
  listen(receive: (letter: string) => void, lost: (cause?: unknown) => void): unknown;
  /** Called once, after the last letter. If it returns a promise, that is waited for. */
  close(): unknown;
}
