/** Messages of the smart protocol, version 3, as far as the file verbs use it. */
import { ByteQueue } from '../../support/byte-queue';
import { limits } from '../../support/limits';

export interface SmartRequest {
  /** The verb, then its arguments. */
  readonly words: readonly string[];
  readonly body?: Buffer;
  readonly maxBytes: number;
  /** It changes nothing, so it may be sent again. */
  readonly repeatable: boolean;
}

export interface SmartReply {
  readonly ok: boolean;
  readonly words: readonly string[];
  readonly body: Buffer;
}

/** Its message completes "The server …". */
export class BadReply extends Error {
  constructor(
    message: string,
    readonly tooLarge = false,
  ) {
    super(message);
  }
}

const MARKER = Buffer.from('bzr message 3 (bzr 1.6)\n');
/** Room for a reply's headers and words, beside its body. */
export const ENVELOPE_BYTES = 16 * 1024;

function tooMuch(): BadReply {
  return new BadReply('sent far too much', true);
}

function withLength(bytes: Buffer): Buffer[] {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  return [length, bytes];
}

export function encodeRequest({ words, body }: Pick<SmartRequest, 'words' | 'body'>): Buffer {
  const list = `l${words.map((word) => `${Buffer.byteLength(word)}:${word}`).join('')}e`;
  return Buffer.concat([
    MARKER,
    ...withLength(Buffer.from('d16:Software version10:Lockkeepere')),
    Buffer.from('s'),
    ...withLength(Buffer.from(list)),
    ...(body ? [Buffer.from('b'), ...withLength(body)] : []),
    Buffer.from('e'),
  ]);
}

/** The file verbs answer with flat bencoded lists, so nothing may nest. */
function decodeWords(bytes: Buffer): string[] {
  const words: string[] = [];
  let at = 1;
  while (at < bytes.length - 1) {
    const [head, length, integer] = /^(?:(\d{1,9}):|i(-?\d{1,18})e)/.exec(bytes.toString('latin1', at, at + 21)) ?? [];
    if (head === undefined) break;
    if (words.length > limits.listingEntries || Number(length) > limits.recordBytes) throw tooMuch();
    at += head.length;
    words.push(integer ?? bytes.toString('utf8', at, (at += Number(length))));
  }
  if (at !== bytes.length - 1 || bytes.toString('latin1', 0, 1) + bytes.toString('latin1', at) !== 'le')
    throw new BadReply('sent a malformed reply');
  return words;
}

/** Reads one reply from bytes as they arrive. */
export class ReplyParser {
  private readonly queue = new ByteQueue();
  private readonly parser = this.parse();
  private received = 0;

  constructor(private readonly maxBytes: number) {}

  /** Gives the reply once it is whole. Throws `BadReply`. */
  push(data: Buffer): SmartReply | undefined {
    this.queue.push(data);
    this.received += data.length;
    const { value } = this.parser.next();
    this.requireRoomFor(this.received);
    return value;
  }

  private requireRoomFor(bytes: number): void {
    if (bytes > this.maxBytes + ENVELOPE_BYTES) throw tooMuch();
  }

  private *take(count: number): Generator<undefined, Buffer> {
    this.requireRoomFor(count);
    for (;;) {
      const bytes = this.queue.take(count);
      if (bytes) return bytes;
      yield;
    }
  }

  private *part(): Generator<undefined, Buffer> {
    return yield* this.take((yield* this.take(4)).readUInt32BE());
  }

  private *parse(): Generator<undefined, SmartReply> {
    // Byte by byte, so that another protocol's short greeting is recognised without a wait.
    for (const expected of MARKER) {
      if ((yield* this.take(1))[0] !== expected)
        throw new BadReply("does not speak version 3 of Bazaar's smart protocol");
    }
    yield* this.part();
    let status: string | undefined;
    let words: string[] | undefined;
    const body: Buffer[] = [];
    for (let parts = 0; parts < 10_000; parts++) {
      const kind = (yield* this.take(1)).toString('latin1');
      if (kind === 'o') status = (yield* this.take(1)).toString('latin1');
      else if (kind === 's') words = decodeWords(yield* this.part());
      else if (kind === 'b') body.push(yield* this.part());
      else if (kind === 'e' && words && (status === 'S' || status === 'E') && this.queue.length === 0) {
        return { ok: status === 'S', words, body: Buffer.concat(body) };
      } else break;
    }
    throw new BadReply('sent a malformed reply');
  }
}
