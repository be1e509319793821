import { blockTooLarge, damaged, decodeAt, located } from '../../bytes/content-errors.ts';
import { type ByteRange, readOneRange, readRanges } from '../byte-ranges.ts';
import type { RandomAccessFile } from '../columnar-syntax.ts';
import { ByteStream, type Compression } from './byte-stream.ts';
import { footerMessage, type Stripe } from './file-tail.ts';
import { IntegerRuns } from './integer-runs.ts';
import type { ProtobufMessage } from '../protobuf-message.ts';

/** The other kinds are indexes and statistics. */
const STREAM_KINDS = { present: 0, data: 1, length: 2, dictionary: 3, secondary: 5 } as const;
const NEEDED_KINDS = new Set<number>(Object.values(STREAM_KINDS));
const [DICTIONARY, DIRECT_V2, DICTIONARY_V2] = [1, 2, 3];

type StreamKind = keyof typeof STREAM_KINDS;

/** One column's part of a stripe. */
export interface ColumnStreams {
  readonly hasNulls: boolean;
  /** Undefined if the column has no dictionary. */
  readonly dictionarySize: number | undefined;
  /** A stream that would be empty may be left out, so one that is missing reads as empty. */
  bytes(kind: StreamKind): ByteStream;
  integers(kind: StreamKind, sign: 'signed' | 'unsigned'): IntegerRuns;
}

export interface StripeStreams {
  readonly timeZone: string | undefined;
  column(id: number): ColumnStreams;
}

export interface StripeRequest {
  readonly stripe: Stripe;
  readonly columnIds: ReadonlySet<number>;
  readonly compression: Compression | undefined;
  readonly maxBlockBytes: number;
  /** For messages. */
  readonly place: string;
}

export async function readStripe(file: RandomAccessFile, request: StripeRequest): Promise<StripeStreams> {
  const { stripe, compression, maxBlockBytes, place } = request;
  if (stripe.footer.length > maxBlockBytes) {
    throw located(place, blockTooLarge(`a footer of ${stripe.footer.length} bytes`, maxBlockBytes));
  }
  const stored = await readOneRange(file, stripe.footer, place);
  const { ranges, encodings, timeZone } = decodeAt(place, () => {
    const footer = footerMessage(stored, compression, maxBlockBytes);
    return {
      ranges: rangesOf(footer, request),
      encodings: footer.messages(2, (encoding) => ({ kind: encoding.number(1) ?? 0, size: encoding.number(2) ?? 0 })),
      timeZone: footer.strings(3).at(-1),
    };
  });
  const contents = await readRanges(file, [...ranges.values()], place);
  const streams = new Map([...ranges.keys()].map((key, index) => [key, contents[index]!]));

  function column(id: number): ColumnStreams {
    const encoding = encodings[id];
    if (!encoding || encoding.kind > DICTIONARY_V2) throw damaged('it has no valid encoding');
    const storedOf = (kind: StreamKind): Buffer => streams.get(keyOf(id, STREAM_KINDS[kind])) ?? Buffer.alloc(0);
    const bytes = (kind: StreamKind): ByteStream => new ByteStream(storedOf(kind), compression);
    return {
      hasNulls: storedOf('present').length > 0,
      dictionarySize: encoding.kind === DICTIONARY || encoding.kind === DICTIONARY_V2 ? encoding.size : undefined,
      bytes,
      integers: (kind, sign) => new IntegerRuns(bytes(kind), encoding.kind >= DIRECT_V2 ? 2 : 1, sign),
    };
  }

  return { timeZone, column };
}

/** Streams lie end to end, in the order of the footer. */
function rangesOf(footer: ProtobufMessage, { stripe, columnIds }: StripeRequest): Map<string, ByteRange> {
  const ranges = new Map<string, ByteRange>();
  let offset = stripe.offset;
  footer.messages(1, (stream) => {
    const [kind, column, length] = [stream.number(1) ?? 0, stream.number(2) ?? 0, stream.number(3) ?? 0];
    if (columnIds.has(column) && NEEDED_KINDS.has(kind)) ranges.set(keyOf(column, kind), { offset, length });
    offset += length;
  });
  if (offset !== stripe.footer.offset) throw damaged('its streams do not add up to its length');
  return ranges;
}

function keyOf(column: number, kind: number): string {
  return `${column} ${kind}`;
}
