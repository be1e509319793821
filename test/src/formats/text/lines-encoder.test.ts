import { expect, it, vi } from 'vitest';
import { linesEncoder } from '../../../../src/formats/text/lines-encoder.ts';

it('writes each string as one line of UTF-8', () => {
  const bytes = linesEncoder({ warn: () => expect.unreachable() }).encode(['a', '', 'é😀\u2028']);
  expect(Buffer.from(bytes).toString()).toBe('a\n\né😀\u2028\n');
});

it.each([
  [{ a: 1 }, 'not a string'],
  [1, 'not a string'],
  ['a\nb', 'line break'],
  ['a\r', 'line break'],
])('refuses %o', (record, reason) => {
  expect(() => linesEncoder({ warn: vi.fn() }).encode([record])).toThrow(
    expect.objectContaining({ code: 'UNWRITABLE_RECORD', message: expect.stringContaining(reason) }),
  );
});

it('warns once that half of a surrogate pair cannot be kept', () => {
  const warn = vi.fn();
  const encoder = linesEncoder({ warn });
  encoder.encode(['\ud83d']);
  encoder.encode(['\ud83d']);
  expect(warn).toHaveBeenCalledOnce();
});

it('writes bytes as a line of Base64', () => {
  expect(Buffer.from(linesEncoder({ warn: vi.fn() }).encode([Buffer.from('hi\n')])).toString()).toBe('aGkK\n');
});
