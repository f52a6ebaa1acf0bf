/** The wire format of SFTP version 3. */
import { decodeName } from '../../support/name-bytes';
import { kindOfMode, type EntryKind, type Stat } from '../backend';

export const Type = {
  init: 1,
  version: 2,
  open: 3,
  close: 4,
  read: 5,
  write: 6,
  lstat: 7,
  fstat: 8,
  setstat: 9,
  fsetstat: 10,
  opendir: 11,
  readdir: 12,
  remove: 13,
  mkdir: 14,
  rmdir: 15,
  realpath: 16,
  stat: 17,
  rename: 18,
  readlink: 19,
  symlink: 20,
  status: 101,
  handle: 102,
  data: 103,
  name: 104,
  attrs: 105,
  extended: 200,
  extendedReply: 201,
} as const;
export const Status = {
  ok: 0,
  endOfFile: 1,
  noSuchFile: 2,
  permissionDenied: 3,
  failure: 4,
  unsupported: 8,
  noSuchPath: 10,
  alreadyExists: 11,
  noSpace: 14,
  quotaExceeded: 15,
} as const;
export const Open = { read: 1, write: 2, append: 4, create: 8, truncate: 16 } as const;
const Has = { size: 1, owner: 2, mode: 4, times: 8, extended: 0x80000000 } as const;

/** A number is 32 bits and a bigint 64. Text and bytes carry their length. */
export type Field = number | bigint | string | Buffer;

export function encodePacket(type: number, fields: readonly Field[]): Buffer {
  const sizeOf = (field: Field): number =>
    typeof field === 'number' ? 4 : typeof field === 'bigint' ? 8 : 4 + Buffer.byteLength(field);
  const packet = Buffer.allocUnsafe(fields.reduce<number>((sum, field) => sum + sizeOf(field), 5));
  let at = packet.writeUInt8(type, packet.writeUInt32BE(packet.length - 4));
  for (const field of fields) {
    if (typeof field === 'number') at = packet.writeUInt32BE(field, at);
    else if (typeof field === 'bigint') at = packet.writeBigUInt64BE(field, at);
    else {
      const length = typeof field === 'string' ? packet.write(field, at + 4) : field.copy(packet, at + 4);
      at = packet.writeUInt32BE(length, at) + length;
    }
  }
  return packet;
}

export function modeAttributes(mode: number | undefined): Field[] {
  return mode === undefined ? [0] : [Has.mode, mode];
}

/** Reads a packet's fields in order. Reading past its end throws a `RangeError`. */
export class PacketReader {
  readonly type: number;
  private at = 1;

  constructor(private readonly packet: Buffer) {
    this.type = packet.readUInt8(0);
  }

  get done(): boolean {
    return this.at >= this.packet.length;
  }

  number(): number {
    return this.packet.readUInt32BE((this.at += 4) - 4);
  }

  /** Passes over a field of text or bytes, and gives its length. */
  skip(): number {
    const length = this.number();
    this.at += length;
    if (this.at > this.packet.length) throw new RangeError('A field runs past the end of its packet.');
    return length;
  }

  bytes(): Buffer {
    const length = this.skip();
    return this.packet.subarray(this.at - length, this.at);
  }

  /** A number of 64 bits. */
  long(): number {
    return this.number() * 2 ** 32 + this.number();
  }

  name(): string {
    return decodeName(this.bytes());
  }

  text(): string {
    return this.bytes().toString();
  }

  /** The kind is absent where the server sends no mode. */
  attributes(): Omit<Stat, 'kind'> & { kind?: EntryKind } {
    const flags = this.number();
    const size = flags & Has.size ? this.long() : 0;
    const [ownerId] = flags & Has.owner ? [this.number(), this.number()] : [];
    const mode = flags & Has.mode ? this.number() : undefined;
    const [, modified] = flags & Has.times ? [this.number(), this.number()] : [];
    for (let texts = flags & Has.extended ? 2 * this.number() : 0; texts > 0; texts--) this.skip();
    return {
      size,
      ownerId,
      modifiedMs: modified && modified * 1000,
      ...(mode !== undefined && { kind: kindOfMode(mode), mode: mode & 0o7777 }),
    };
  }
}
