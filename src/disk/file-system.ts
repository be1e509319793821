/** A file that is written from start to end. */
export interface WritableFile {
  /** Writes every byte, or rejects. One call at a time. */
  append(bytes: Uint8Array): Promise<void>;
  /** Makes what was appended durable, but not the file's name. After a failure, a later success proves nothing. */
  sync(): Promise<void>;
  close(): Promise<void>;
}

/**
 * All that the file sink and the directory store ask of a disk, so that tests can supply one that loses power. Paths
 * are absolute, and errors carry Node's `code`. A change to a directory is durable only once that directory is synced.
 */
export interface FileSystem {
  /** Rejects with `EEXIST` if the name is taken. */
  createFile(path: string): Promise<WritableFile>;
  /** To append more. Rejects with `ENOENT` if the file is gone. */
  reopenFile(path: string): Promise<WritableFile>;
  readFile(path: string): Promise<Uint8Array>;
  sizeOf(path: string): Promise<number>;
  /** Atomic. Of several calls that move one name, one succeeds and the others reject with `ENOENT`. */
  rename(from: string, to: string): Promise<void>;
  removeFile(path: string): Promise<void>;
  list(directory: string): Promise<string[]>;
  /** One level only. */
  makeDirectory(path: string): Promise<void>;
  syncDirectory(path: string): Promise<void>;
}
