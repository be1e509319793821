import { setTimeout as delay } from 'node:timers/promises';
import { HeadwaterError } from '../../../../../actors/contracts/errors.ts';
import type { ReaderContext } from '../../../../../actors/contracts/source-reader.ts';
import type { SourceEvent } from '../../../../../actors/contracts/source.ts';
import { displayPath } from '../input/file-errors.ts';
import type { FileSplit } from '../input/file-split.ts';
import type { InputFile } from '../input/input-file.ts';
import type { ReadingSettings } from './reading-settings.ts';

type OpenFile = ReadingSettings['openFile'];

/** Source events. A checkpoint may hold a question, so its shape is a stored format. */
interface Question {
  readonly missing: string;
}
interface Answer extends Question {
  readonly isThere: boolean;
}

/** An enumerator that restarts forgets the question. */
const ASK_AGAIN_MS = 2000;

/** The enumerator's side. */
export async function answerAboutFile(question: SourceEvent, open: OpenFile, signal: AbortSignal): Promise<Answer> {
  const { missing } = question as Question;
  const file = await open(missing, signal);
  await file?.close();
  return { missing, isThere: file !== undefined };
}

/** A reader on another machine may only lack the mount, so a file counts as gone once the enumerator agrees. */
export class MissingFiles {
  readonly #open: OpenFile;
  readonly #context: ReaderContext<FileSplit>;
  readonly #waiting = new Map<string, (isThere: boolean) => void>();

  constructor(open: OpenFile, context: ReaderContext<FileSplit>) {
    this.#open = open;
    this.#context = context;
  }

  readonly openFile = async (path: string, signal: AbortSignal): Promise<InputFile | undefined> => {
    const first = await this.#open(path, signal);
    if (first || !(await this.#enumeratorSees(path, signal))) return first;
    // It may have been made again meanwhile.
    const second = await this.#open(path, signal);
    if (second) return second;
    throw new HeadwaterError(
      `${displayPath(path)} is there for the coordinator, but not for the reader on ${this.#context.host}. ` +
        'Every machine must reach the input under the same path.',
      { code: 'INPUT_UNREADABLE' },
    );
  };

  hear(answer: SourceEvent): void {
    const { missing, isThere } = answer as Answer;
    this.#waiting.get(missing)?.(isThere);
  }

  async #enumeratorSees(path: string, signal: AbortSignal): Promise<boolean> {
    const answer = new Promise<boolean>((resolve) => this.#waiting.set(path, resolve));
    const answered = new AbortController();
    try {
      let isThere: boolean | undefined;
      while (isThere === undefined) {
        this.#context.sendEventToEnumerator({ missing: path } satisfies Question);
        const options = { signal: AbortSignal.any([signal, answered.signal]) };
        isThere = await Promise.race([answer, delay(ASK_AGAIN_MS, undefined, options)]);
      }
      return isThere;
    } finally {
      this.#waiting.delete(path);
      answered.abort();
    }
  }
}
