import type { InputFormat } from '../../../src/formats/format.ts';
import type { TextSyntax } from '../../../src/formats/text-syntax.ts';
import { checkedLimits } from '../../../src/formats/limits.ts';

export function parseText<T>(format: InputFormat<T>, text: string, header = '', onReject?: () => unknown) {
  const records: T[] = [];
  const rejected: { lineOffset: number; raw: string; reason: string }[] = [];
  const head = { name: 'a.csv', bytes: Buffer.from(header), firstLine: 1, isWhole: true, isGrowing: false };
  const outline = (format.syntax as TextSyntax<T>).outline(head, { delimiter: ',' }, checkedLimits())!;
  const { lineEnds } = outline.createParser(header, 'a.csv, line 1')(
    text,
    {
      records,
      budget: Infinity,
      isUnterminated: false,
      reject(lineOffset, raw, reason) {
        rejected.push({ lineOffset, raw, reason });
        onReject?.();
      },
      warn: () => {},
    },
    Buffer.from(text),
  );
  return { records, rejected, lineEnds };
}
