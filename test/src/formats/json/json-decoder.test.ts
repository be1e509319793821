import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { BadRecordError } from '../../../../src/index.ts';
import { jsonDecoder } from '../../../../src/connectors/kafka/index.ts';

function decoderAfter(count, text) {
  const decode = jsonDecoder();
  for (let fed = 0; fed < count; fed++) decode(Buffer.from(text));
  return decode;
}

describe.each([0, 300])('jsonDecoder, after %i messages of one shape', (count) => {
  it.each([
    ['{"id":2,"name":"Zoë 😀"}', { id: 2, name: 'Zoë 😀' }],
    ['{"id":9007199254740993,"name":"\ufffd"}', { id: 9007199254740993n, name: '\ufffd' }],
    ['\ufeff{"id":2,"name":null}\n', { id: 2, name: null }],
    ['{"id":[9007199254740993]}', { id: [9007199254740993n] }],
    ['null', null],
  ])('reads %j', (text, value) => {
    expect(decoderAfter(count, '{"id":1,"name":"a"}')(Buffer.from(text))).toEqual(value);
  });

  it.each([
    ['a second value', Buffer.from('{"id":1,"name":"a"}1'), 'not valid JSON'],
    ['no value', Buffer.alloc(0), 'not valid JSON'],
    [
      'a value that goes on in the memory behind it',
      Buffer.from('{"id":1,"name":"a"}').subarray(0, 11),
      'not valid JSON',
    ],
    ['Latin-1', Buffer.from('{"id":1,"name":"é"}', 'latin1'), 'not UTF-8'],
    ['deep nesting', Buffer.from('['.repeat(1001) + ']'.repeat(1001)), 'limits.maxDepth'],
  ])('refuses %s as a bad record', (_, bytes, reason) => {
    const decode = decoderAfter(count, '{"id":1,"name":"a"}');
    expect(() => decode(bytes)).toThrow(BadRecordError);
    expect(() => decode(bytes)).toThrow(reason);
  });
});

it('learns the shape that most messages have, also after it has changed', () => {
  const decode = decoderAfter(300, '{"a":1}');
  for (let fed = 0; fed < 300; fed++) decode(Buffer.from('{"b":1}'));
  const parse = vi.spyOn(JSON, 'parse');
  onTestFinished(() => parse.mockRestore());
  expect([decode(Buffer.from('{"b":2}')), parse.mock.calls]).toEqual([{ b: 2 }, []]);
});

it('takes a depth, and no other limit', () => {
  expect(() => jsonDecoder({ limits: { maxDepth: 1 } })(Buffer.from('[[1]]'))).toThrow('limit of 1');
  expect(() => jsonDecoder({ limits: { maxRecordBytes: 1 } })).toThrow('maxRecordBytes');
});
