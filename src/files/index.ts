export { fileSource, type FileSourceOptions } from './file-source.ts';
export type { FileFormat } from './format.ts';
export { csv } from './formats/csv.ts';
export { jsonLines } from './formats/json-lines.ts';
export { lines } from './formats/lines.ts';
export { fileSink, type FileSinkOptions } from './sink/file-sink.ts';
