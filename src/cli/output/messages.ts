import { printable } from './printable.ts';

const MAX_MESSAGE_CHARACTERS = 2000;

/** One line on standard error. A long one loses its middle, since the place comes first and the way out last. */
export function say(message: string): void {
  const half = MAX_MESSAGE_CHARACTERS / 2;
  const text =
    message.length > MAX_MESSAGE_CHARACTERS ? `${message.slice(0, half)} … ${message.slice(-half)}` : message;
  process.stderr.write(`${printable(text)}\n`);
}

export function warn(message: string): void {
  say(`warning: ${message}`);
}
