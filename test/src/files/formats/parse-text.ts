import type { FileFormat } from '../../../../src/files/format.ts';

export function parseText<T>(format: FileFormat<T>, text: string, header = '') {
  const records: T[] = [];
  const rejected: { lineOffset: number; raw: string; reason: string }[] = [];
  const lineEnds = format.syntax.createParser(header, 'a.csv, line 1')(
    text,
    { records, reject: (lineOffset, raw, reason) => void rejected.push({ lineOffset, raw, reason }) },
    Buffer.from(text),
  );
  return { records, rejected, lineEnds };
}
