import { join } from 'node:path';
import type { Batch, SinkWriter } from '../../../actors/contracts/sink.ts';
import type { Encoder } from '../encoders/encoder.ts';
import { jobKeyOf, newStagedName, STAGING } from './file-names.ts';
import { outputFailed } from './output-errors.ts';
import type { PreparedFile, PreparedFiles } from './prepared-files.ts';
import { StagedFile } from './staged-file.ts';
import type { WriterSettings } from './writer-settings.ts';

/** Writes one reader's records to staged files, beginning a new one after each barrier. */
export class FileWriter implements SinkWriter<unknown, PreparedFiles> {
  /** Made at the first byte, so that no file is empty. */
  private current: { readonly name: string; readonly file: StagedFile } | undefined;
  /** An encoder may hold records back until the file ends, so there can be some before there is a file. */
  private hasRecords = false;
  /** Ended since the last barrier. */
  private sealed: PreparedFile[] = [];
  /** Set once the writer has lost records or is closed: from then on it must prepare nothing. */
  private failure: Error | undefined;
  private readonly settings: WriterSettings;
  private readonly encoder: Encoder;

  constructor(settings: WriterSettings) {
    this.settings = settings;
    this.encoder = settings.createEncoder();
  }

  write({ records }: Batch<unknown>): void | Promise<void> {
    if (this.encoder.fits?.(records) ?? true) return this.encode(records);
    return this.endFile().then(() => this.encode(records));
  }

  async prepare(): Promise<PreparedFiles | undefined> {
    await this.endFile();
    if (this.failure) throw this.failure;
    return this.sealed.length > 0 ? this.sealed.splice(0) : undefined;
  }

  async close(): Promise<void> {
    const { current, settings } = this;
    this.failure ??= new Error('The file writer is closed.');
    this.current = undefined;
    const unprepared = [...this.sealed.splice(0), ...(current ? [current] : [])];
    // This gives a full disk its room back at once. Whatever fails here, `cleanUp` removes later.
    await Promise.allSettled([current?.file.abandon()]);
    await Promise.allSettled(unprepared.map(({ name }) => settings.disk.removeFile(this.pathOf(name))));
  }

  private encode(records: readonly unknown[]): Promise<void> | undefined {
    this.hasRecords = true;
    return this.append(this.encoder.encode(records));
  }

  private append(bytes: Uint8Array): Promise<void> | undefined {
    if (this.failure) throw this.failure;
    if (bytes.length === 0) return undefined;
    try {
      this.current ??= this.beginFile();
      return this.current.file.append(bytes)?.catch((error: unknown) => this.fail(error));
    } catch (error) {
      this.fail(error);
    }
  }

  private beginFile(): { name: string; file: StagedFile } {
    const { disk, context, createCompressor } = this.settings;
    const name = newStagedName(jobKeyOf(context.jobId), context);
    return { name, file: new StagedFile(disk, this.pathOf(name), createCompressor()) };
  }

  private async endFile(): Promise<void> {
    if (this.hasRecords && this.encoder.endFile) await this.append(this.encoder.endFile());
    this.hasRecords = false;
    if (!this.current) return;
    const { name, file } = this.current;
    await file.seal().catch((error: unknown) => this.fail(error));
    this.current = undefined;
    this.sealed.push({ name, extension: this.settings.extension, byteLength: file.byteLength });
  }

  private fail(error: unknown): never {
    this.failure ??= outputFailed(this.settings.directory, error);
    throw this.failure;
  }

  private pathOf(name: string): string {
    return join(this.settings.directory, STAGING, name);
  }
}
