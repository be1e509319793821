import type { Batch, SinkWriter } from '../../../../../actors/contracts/sink.ts';
import { fewAtOnce } from '../../../../disk/few-at-once.ts';
import type { Encoder } from '../../../../formats/encoder.ts';
import { outputFailed } from '../output/output-errors.ts';
import type { PreparedFiles } from '../output/prepared-files.ts';
import type { WriterSettings } from '../output/writer-settings.ts';
import { PartitionFile } from './partition-file.ts';
import type { Partitioner } from './partitioner.ts';
import { roughSizeOf } from './rough-size.ts';

/** For encoders that hold records back. Only ending a file is sure to free those. */
export const MAX_HELD_BYTES = 64 * 1024 * 1024;
/** What such an encoder is taken to need before it holds anything. */
const ENCODER_BYTES = 2048;

interface FileInHand {
  readonly file: PartitionFile;
  readonly encoder: Encoder;
  heldBytes: number;
}

/** Writes one reader's records to one staged file for each partition, in whatever order they come, until a barrier. */
export class PartitionedWriter implements SinkWriter<unknown, PreparedFiles> {
  /** By folder. */
  readonly #inHand = new Map<string, FileInHand>();
  /** All since the last barrier, in the order in which they began. */
  #files: PartitionFile[] = [];
  #bufferBytes = 0;
  #heldBytes = 0;
  /** Never rejects: it leaves its error in `failure`. */
  #writing: Promise<void> | undefined;
  /** Set once the writer has lost records or is closed: from then on it must prepare nothing. */
  #failure: Error | undefined;
  readonly #settings: WriterSettings;
  readonly #partitioner: Partitioner;
  readonly #firstEncoder: Encoder;
  /** At this, the largest buffers are written. If they fill up again before that is done, the reader waits. */
  readonly #maxBufferBytes: number;

  constructor(settings: WriterSettings, partitioner: Partitioner) {
    this.#settings = settings;
    this.#partitioner = partitioner;
    this.#firstEncoder = settings.createEncoder();
    this.#maxBufferBytes = settings.staging.maxBufferBytes;
  }

  write(batch: Batch<unknown>): void | Promise<void> {
    this.#throwIfFailed();
    for (const [folder, records] of this.#partitioner(batch)) this.#encode(folder, records);
    this.#writeIfDue();
    if (this.#bufferBytes >= this.#maxBufferBytes) return this.#writing?.then(() => this.#throwIfFailed());
  }

  async prepare(): Promise<PreparedFiles | undefined> {
    for (const entry of this.#inHand.values()) this.#endFile(entry);
    await this.#written();
    this.#startWriting(this.#files.filter((file) => !file.isSealed));
    await this.#written();
    const { staging } = this.#settings;
    const prepared = this.#files
      .filter((file) => file.byteLength > 0)
      .map(({ slot, byteLength }) => slot.prepared(byteLength));
    if (prepared.length > 0) await staging.syncNames().catch((error: unknown) => this.#keepFailure(error));
    this.#throwIfFailed();
    this.#files = [];
    return prepared.length > 0 ? prepared : undefined;
  }

  async close(): Promise<void> {
    this.#failure ??= new Error('The file writer is closed.');
    this.#inHand.clear();
    const unprepared = this.#files.splice(0);
    await this.#writing;
    // This gives a full disk its room back at once. Whatever fails here, `cleanUp` removes later.
    await fewAtOnce(unprepared, (file) => file.slot.discard().catch(() => undefined));
  }

  #encode(folder: string, records: readonly unknown[]): void {
    let entry = this.#inHand.get(folder);
    if (entry && (entry.file.slot.isFull || entry.encoder.fits?.(records) === false)) {
      this.#endFile(entry);
      entry = this.#beginFile(folder, entry.encoder);
    }
    entry ??= this.#beginFile(folder, this.#firstEncoder.sibling?.() ?? this.#settings.createEncoder());
    this.#append(entry.file, entry.encoder.encode(records));
    if (!this.#firstEncoder.sibling) this.#countHeld(entry, records);
  }

  #beginFile(folder: string, encoder: Encoder): FileInHand {
    const { staging, extension, createCompressor } = this.#settings;
    const file = new PartitionFile(staging.newSlot(extension, folder), folder, createCompressor());
    const entry = { file, encoder, heldBytes: 0 };
    this.#files.push(file);
    this.#inHand.set(folder, entry);
    return entry;
  }

  #endFile({ file, encoder, heldBytes }: FileInHand): void {
    if (encoder.endFile) this.#append(file, encoder.endFile());
    file.isEnded = true;
    this.#heldBytes -= heldBytes;
    this.#inHand.delete(file.folder);
  }

  #append(file: PartitionFile, bytes: Uint8Array): void {
    const before = file.bufferBytes;
    file.append(bytes);
    this.#bufferBytes += file.bufferBytes - before;
  }

  #countHeld(entry: FileInHand, records: readonly unknown[]): void {
    let bytes = entry.heldBytes === 0 ? ENCODER_BYTES : 0;
    for (const record of records) bytes += roughSizeOf(record);
    entry.heldBytes += bytes;
    this.#heldBytes += bytes;
    if (this.#heldBytes < MAX_HELD_BYTES) return;
    for (const large of largestHalf([...this.#inHand.values()], ({ heldBytes }) => heldBytes)) this.#endFile(large);
  }

  #writeIfDue(): void {
    if (this.#writing || this.#failure || this.#bufferBytes < this.#maxBufferBytes) return;
    const largest = largestHalf(this.#files, (file) => file.bufferBytes);
    try {
      for (const { folder, isEnded, unsentBytes } of largest) {
        // So small a piece leaves the memory only as the last of its file.
        if (!isEnded && unsentBytes < this.#settings.staging.leastPieceBytes) this.#endFile(this.#inHand.get(folder)!);
      }
    } catch (error) {
      return this.#keepFailure(error);
    }
    this.#startWriting(largest);
  }

  #startWriting(files: readonly PartitionFile[]): void {
    const steps = files.map((file) => {
      this.#bufferBytes -= file.bufferBytes;
      return file.takePiece();
    });
    this.#writing = fewAtOnce(steps, async (step) => {
      this.#throwIfFailed();
      const keptBytes = await step();
      this.#bufferBytes += keptBytes;
    })
      .catch((error: unknown) => this.#keepFailure(error))
      .then(() => {
        this.#writing = undefined;
        this.#writeIfDue();
      });
  }

  async #written(): Promise<void> {
    while (this.#writing) await this.#writing;
    this.#throwIfFailed();
  }

  #keepFailure(error: unknown): void {
    this.#failure ??= outputFailed(this.#settings.directory, error);
  }

  #throwIfFailed(): void {
    if (this.#failure) throw this.#failure;
  }
}

/** The fewest items that make up half of the total size. */
function largestHalf<T>(items: readonly T[], sizeOf: (item: T) => number): T[] {
  const sorted = items.toSorted((a, b) => sizeOf(b) - sizeOf(a));
  let missing = sorted.reduce((total, item) => total + sizeOf(item), 0) / 2;
  let count = 0;
  while (missing > 0) missing -= sizeOf(sorted[count++]!);
  return sorted.slice(0, count);
}
