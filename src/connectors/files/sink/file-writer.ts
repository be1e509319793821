import type { Batch, SinkWriter } from '../../../../actors/contracts/sink.ts';
import type { GrowableBuffer } from '../../../bytes/growable-buffer.ts';
import type { Encoder } from '../../../formats/encoder.ts';
import { outputFailed } from './output/output-errors.ts';
import type { Slot } from './output/output.ts';
import type { PreparedFiles } from './output/prepared-files.ts';
import { StagedFile } from './staged-file.ts';
import type { WriterSettings } from './output/writer-settings.ts';

interface FileInHand {
  readonly slot: Slot;
  readonly file: StagedFile;
}

/** Writes one reader's records to staged files, beginning a new one after each barrier. */
export class FileWriter implements SinkWriter<unknown, PreparedFiles> {
  /** Made at the first byte, so that no file is empty. */
  #current: FileInHand | undefined;
  /** An encoder may hold records back until the file ends, so there can be some before there is a file. */
  #hasRecords = false;
  /** Ended since the last barrier. */
  #sealed: FileInHand[] = [];
  /** Set once the writer has lost records or is closed: from then on it must prepare nothing. */
  #failure: Error | undefined;
  /** Passed from each file to the next. */
  readonly #buffers: GrowableBuffer[] = [];
  readonly #settings: WriterSettings;
  readonly #encoder: Encoder;

  constructor(settings: WriterSettings) {
    this.#settings = settings;
    this.#encoder = settings.createEncoder();
  }

  write({ records }: Batch<unknown>): void | Promise<void> {
    if (!this.#current?.slot.isFull && (this.#encoder.fits?.(records) ?? true)) return this.#encode(records);
    return this.#endFile().then(() => this.#encode(records));
  }

  async prepare(): Promise<PreparedFiles | undefined> {
    await this.#endFile();
    if (this.#failure) throw this.#failure;
    const prepared = this.#sealed.splice(0).map(({ slot, file }) => slot.prepared(file.byteLength));
    return prepared.length > 0 ? prepared : undefined;
  }

  async close(): Promise<void> {
    const current = this.#current;
    this.#failure ??= new Error('The file writer is closed.');
    this.#current = undefined;
    const unprepared = [...this.#sealed.splice(0), ...(current ? [current] : [])];
    // This gives a full disk its room back at once. Whatever fails here, `cleanUp` removes later.
    await Promise.allSettled([current?.file.abandon()]);
    await Promise.allSettled(unprepared.map(({ slot }) => slot.discard()));
  }

  #encode(records: readonly unknown[]): Promise<void> | undefined {
    this.#hasRecords = true;
    return this.#append(this.#encoder.encode(records));
  }

  #append(bytes: Uint8Array): Promise<void> | undefined {
    if (this.#failure) throw this.#failure;
    if (bytes.length === 0) return undefined;
    try {
      this.#current ??= this.#beginFile();
      return this.#current.file.append(bytes)?.catch((error: unknown) => this.#fail(error));
    } catch (error) {
      this.#fail(error);
    }
  }

  #beginFile(): FileInHand {
    const { staging, extension, createCompressor } = this.#settings;
    const slot = staging.newSlot(extension);
    return { slot, file: new StagedFile(staging, slot, createCompressor(), this.#buffers) };
  }

  async #endFile(): Promise<void> {
    if (this.#hasRecords && this.#encoder.endFile) await this.#append(this.#encoder.endFile());
    this.#hasRecords = false;
    const current = this.#current;
    if (!current) return;
    await current.file.seal().catch((error: unknown) => this.#fail(error));
    this.#current = undefined;
    this.#sealed.push(current);
  }

  #fail(error: unknown): never {
    this.#failure ??= outputFailed(this.#settings.directory, error);
    throw this.#failure;
  }
}
