export { fileSource, type FileSourceOptions } from './file-source.ts';
export type { FileFormat, InputFormat } from './format.ts';
export { csv } from './formats/csv.ts';
export { jsonLines } from './formats/json-lines.ts';
export { json } from './formats/json.ts';
export { lines } from './formats/lines.ts';
export { orc } from './formats/orc.ts';
export { parquet } from './formats/parquet.ts';
export { fileSink, type FileSinkOptions } from './sink/file-sink.ts';
