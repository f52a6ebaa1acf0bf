/**
 * Reads small tables straight from the pages of an SQLite file. SQLite itself would take a lock that can make svn fail,
 * and would roll back a journal. No SQLite may have this file open in our own process: a close drops all its locks.
 */
import { LockkeeperError } from '../support/errors';
import type { Transport } from '../transport/transport';
import { START_ANEW } from './working-copy';

/** Whole numbers, and the bytes of a text or a blob. */
export type Row = readonly (number | Buffer | null)[];

const MAGIC = 'SQLite format 3\0';
export const HEADER_BYTES = 100;
const [INTERIOR, LEAF] = [5, 13];
const SCHEMA_PAGE = 1;
/** The bytes of a value, by its serial type below 12. */
const WIDTHS = [0, 1, 2, 3, 4, 6, 8, 8, 0, 0];

/** It serves one reading. Pages that change meanwhile give wrong rows or `damaged`, so the caller must notice a change. */
export class SqliteFile {
  readonly userVersion: number;
  /** Recent changes are then in another file. */
  readonly usesLog: boolean;
  private readonly pageBytes: number;
  private readonly usableBytes: number;
  private readonly seen = new Set<number>();
  private schema: Promise<Row[]> | undefined;

  constructor(
    private readonly file: Transport,
    header: Buffer,
  ) {
    if (header.length < HEADER_BYTES || header.toString('latin1', 0, 16) !== MAGIC) throw this.damaged();
    this.pageBytes = header.readUInt16BE(16) === 1 ? 65536 : header.readUInt16BE(16);
    this.usableBytes = this.pageBytes - header.readUInt8(20);
    this.usesLog = header.readUInt8(18) !== 1;
    this.userVersion = header.readUInt32BE(60);
    if (this.usableBytes < 480) throw this.damaged();
  }

  /** Stops at the page that makes `most` rows. Each table can be read once. */
  async rows(table: string, most = Infinity): Promise<Row[]> {
    try {
      const schema = await (this.schema ??= this.rowsBelow(SCHEMA_PAGE, Infinity));
      const page = schema.find(([type, name]) => String(type) === 'table' && String(name) === table)?.[3];
      if (typeof page !== 'number') throw this.damaged();
      return await this.rowsBelow(page, most);
    } catch (error) {
      // An offset that leads out of its page.
      throw error instanceof RangeError ? this.damaged() : error;
    }
  }

  private async page(number: number): Promise<Buffer> {
    if (number < 1 || this.seen.has(number)) throw this.damaged();
    this.seen.add(number);
    const range = { offset: (number - 1) * this.pageBytes, length: this.pageBytes };
    return Buffer.concat(await this.file.readRanges('', [range])).subarray(0, this.usableBytes);
  }

  private async rowsBelow(number: number, most: number): Promise<Row[]> {
    const page = await this.page(number);
    const start = number === SCHEMA_PAGE ? HEADER_BYTES : 0;
    const type = page.readUInt8(start);
    if (type !== LEAF && type !== INTERIOR) throw this.damaged();
    const cells = Array.from({ length: page.readUInt16BE(start + 3) }, (_, index) =>
      page.readUInt16BE(start + (type === LEAF ? 8 : 12) + 2 * index),
    );
    const rows: Row[] = [];
    if (type === LEAF) for (const cell of cells) rows.push(valuesOf(await this.payloadAt(page, cell)));
    else
      for (const cell of [...cells, start + 8])
        if (rows.length < most)
          for (const row of await this.rowsBelow(page.readUInt32BE(cell), most - rows.length)) rows.push(row);
    return rows;
  }

  /** What does not fit on the page goes on in a chain of others. */
  private async payloadAt(page: Buffer, cell: number): Promise<Buffer> {
    const [size, rowId] = varintAt(page, cell);
    const [, start] = varintAt(page, rowId);
    const [least, most] = [Math.floor(((this.usableBytes - 12) * 32) / 255) - 23, this.usableBytes - 35];
    if (size <= most) return page.subarray(start, start + size);
    const fitting = least + ((size - least) % (this.usableBytes - 4));
    const end = start + (fitting <= most ? fitting : least);
    const parts = [page.subarray(start, end)];
    for (let next = page.readUInt32BE(end), read = end - start; read < size; read += this.usableBytes - 4) {
      const more = await this.page(next);
      parts.push(more.subarray(4));
      next = more.readUInt32BE(0);
    }
    return Buffer.concat(parts, size);
  }

  private damaged(): LockkeeperError {
    return new LockkeeperError('damaged', `${this.file.shown()} is damaged, so its locks are unknown. ${START_ANEW}`);
  }
}

/** The number, and where it ends. */
function varintAt(bytes: Buffer, start: number): [number, number] {
  let value = 0;
  for (let at = start; at < start + 8; at++) {
    const byte = bytes.readUInt8(at);
    value = value * 128 + (byte & 127);
    if (byte < 128) return [value, at + 1];
  }
  return [value * 256 + bytes.readUInt8(start + 8), start + 9];
}

function valuesOf(record: Buffer): Row {
  const [headerEnd, firstType] = varintAt(record, 0);
  const values: Row[number][] = [];
  for (let at = firstType, start = headerEnd; at < headerEnd;) {
    const [type, next] = varintAt(record, at);
    const width = WIDTHS[type] ?? Math.floor((type - 12) / 2);
    if (width < 0 || start + width > record.length) throw new RangeError('A value is longer than its record.');
    if (type >= 12) values.push(record.subarray(start, start + width));
    else if (type >= 8) values.push(type - 8);
    else values.push(type >= 1 && type <= 5 ? record.readIntBE(start, width) : null);
    [at, start] = [next, start + width];
  }
  return values;
}
