/** How format 2a stores texts: many in a group, each whole (`f`) or as a delta (`d`) against the bytes before it. */
import { promisify } from 'node:util';
import { deflate, deflateSync } from 'node:zlib';
import { bodyOf, decompress, frameOf, malformed, SMALL_BYTES, tooLarge } from './container';

export const WHOLE = 0x66;
export const DELTA = 0x64;
/** What a copy without a length stands for, and the most that one can take. */
export const LONGEST_COPY = 0x10000;

const SAMPLES = 16;
const SAMPLE_BYTES = 4096;

/** `start` is all or the first of a record's `length` bytes. */
export function parseGroup(start: Buffer, length = start.length): { size: number; compressed: Buffer } {
  const body = bodyOf(start, length);
  const header = /^gcb1z\n(\d+)\n(\d+)\n/.exec(body.toString('latin1', 0, 48));
  const compressed = body.subarray(header?.[0].length);
  if (!header || Number(header[1]) !== compressed.length + length - start.length) throw malformed();
  return { size: Number(header[2]), compressed };
}

export async function openGroup(record: Buffer, most: number): Promise<Buffer> {
  const { size, compressed } = parseGroup(record);
  if (size > most) throw tooLarge();
  // Breezy writes no zlib stream for a group of empty texts.
  const content = compressed.length === 0 ? compressed : await decompress('zlib', compressed, size, size);
  if (content.length !== size) throw malformed();
  return content;
}

/** What comes before a group's compressed bytes in a pack. */
export function groupHeader(compressed: number, size: number): Buffer {
  const header = Buffer.from(`gcb1z\n${compressed}\n${size}\n`);
  return Buffer.concat([frameOf(header.length + compressed), header]);
}

export async function closeGroup(content: Buffer): Promise<Buffer[]> {
  const compressed =
    content.length <= SMALL_BYTES
      ? deflateSync(content, { chunkSize: content.length + 64 })
      : await promisify(deflate)(content, { level: isNoise(content) ? 0 : 6, chunkSize: content.length + SMALL_BYTES });
  return [groupHeader(compressed.length, content.length), compressed];
}

/** Deflate is slowest on what is compressed already, and gains nothing there. */
function isNoise(content: Buffer): boolean {
  const step = Math.floor(content.length / SAMPLES);
  const sample = Buffer.concat(
    Array.from({ length: SAMPLES }, (_, place) => content.subarray(place * step, place * step + SAMPLE_BYTES)),
  );
  return deflateSync(sample, { level: 1 }).length > 0.99 * sample.length;
}

/** Seven bits to a byte, the lowest first. */
export function lengthBytes(length: number): number[] {
  return length < 0x80 ? [length] : [0x80 | (length % 0x80), ...lengthBytes(Math.floor(length / 0x80))];
}

/** A whole text is a part of `group`, not a copy. */
export function textInGroup(group: Buffer, start: number, end: number, most: number): Buffer {
  if (start === end) return Buffer.alloc(0);
  if (!(start < end && end <= group.length)) throw malformed();
  let at = start + 1;
  const readLength = (): number => {
    for (let length = 0, scale = 1; ; scale *= 0x80) {
      const byte = group[at++] ?? 0;
      length += (byte & 0x7f) * scale;
      if (byte < 0x80) return length;
    }
  };
  if (readLength() !== end - at) throw malformed();
  if (group[start] === WHOLE) return group.subarray(at, end);
  if (group[start] !== DELTA) throw malformed();
  const size = readLength();
  if (!(size <= most)) throw tooLarge();

  const text = Buffer.allocUnsafe(size);
  let filled = 0;
  while (at < end) {
    const command = group[at++] ?? 0;
    let from = at;
    let length = command;
    if (command < 0x80) at += length;
    else {
      // Each set bit says that one byte of the offset or of the length follows.
      from = length = 0;
      for (let bit = 0; bit < 4; bit++) if (command & (1 << bit)) from += ((group[at++] ?? 0) << (8 * bit)) >>> 0;
      for (let bit = 0; bit < 3; bit++) if (command & (0x10 << bit)) length += (group[at++] ?? 0) << (8 * bit);
      length ||= LONGEST_COPY;
    }
    if (length === 0 || from + length > end || filled + length > size) throw malformed();
    // A call costs as much as copying this many bytes one by one.
    if (length > 48) text.set(new Uint8Array(group.buffer, group.byteOffset + from, length), filled);
    else for (let step = 0; step < length; step++) text[filled + step] = group[from + step] ?? 0;
    filled += length;
  }
  if (filled !== size || at !== end) throw malformed();
  return text;
}
