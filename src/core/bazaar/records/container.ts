/** What the two ways of storing a text share: the frame around each record of a pack, and zlib. */
import { promisify } from 'node:util';
import { gunzip, gunzipSync, inflate, inflateSync } from 'node:zlib';
import { LockkeeperError, systemCodeOf } from '../../support/errors';
import { limits } from '../../support/limits';
import type { Sort } from './keys';

/** More than this is worth another thread. */
export const SMALL_BYTES = 128 * 1024;

export const malformed = (): LockkeeperError => new LockkeeperError('damaged', 'A record in a pack is malformed.');

export const tooLarge = (): LockkeeperError =>
  new LockkeeperError('too-large', 'A record in a pack is too large to read. Use "brz check".');

export const mostBytesOf = (sort: Sort): number => (sort === 'text' ? limits.packTextBytes : limits.packRecordBytes);

export const frameOf = (length: number): Buffer => Buffer.from(`B${length}\n\n`);

/** A record starts with its length and its names, if it has any. `start` is all or the first of its `length` bytes. */
export function bodyOf(start: Buffer, length = start.length): Buffer {
  const frame = /^B(\d+)\n(?:[^\n]+\n)*\n/.exec(start.toString('latin1', 0, start.indexOf('\n\n') + 2));
  if (!frame || frame[0].length + Number(frame[1]) !== length) throw malformed();
  return start.subarray(frame[0].length);
}

/** It fails unless the bytes match their checksum. `expected` saves copying. */
export async function decompress(
  method: 'zlib' | 'gzip',
  bytes: Buffer,
  expected: number,
  most: number,
): Promise<Buffer> {
  // Deflate cannot shrink anything more than about a thousandfold.
  const chunkSize = Math.max(64, Math.min(expected, most, 1100 * bytes.length) + 1);
  const options = { maxOutputLength: Math.max(1, most), chunkSize };
  try {
    if (chunkSize <= SMALL_BYTES) return (method === 'zlib' ? inflateSync : gunzipSync)(bytes, options);
    return await promisify(method === 'zlib' ? inflate : gunzip)(bytes, options);
  } catch (error) {
    throw systemCodeOf(error) === 'ERR_BUFFER_TOO_LARGE' && expected > most ? tooLarge() : malformed();
  }
}
