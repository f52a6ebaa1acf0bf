/** The two ways in which a pack stores a text. Texts are latin1, as the keys of indices are. */
import { gunzipSync, inflateSync } from 'node:zlib';
import { LockkeeperError, systemCodeOf } from '../../support/errors';
import { limits } from '../../support/limits';

const malformed = (): LockkeeperError => new LockkeeperError('damaged', 'A record in a pack is malformed.');

const tooLarge = (): LockkeeperError =>
  new LockkeeperError('too-large', 'A record in a pack is too large to read. Use "brz check".');

function decompress(method: typeof inflateSync, bytes: Buffer): Buffer {
  try {
    return method(bytes, { maxOutputLength: limits.packRecordBytes });
  } catch (error) {
    throw systemCodeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? tooLarge() : malformed();
  }
}

/** What follows the header that `pattern` matches. */
function after(pattern: RegExp, bytes: Buffer): Buffer {
  const header = pattern.exec(bytes.toString('latin1', 0, limits.indexKeyBytes));
  if (!header) throw malformed();
  return bytes.subarray(header[0].length);
}

/** A record starts with its length and its names, if it has any. */
const bodyOf = (record: Buffer): Buffer => after(/^B\d+\n([^\n]+\n)*\n/, record);

/** Many texts, compressed together. */
export function openGroup(record: Buffer): Buffer {
  return decompress(inflateSync, after(/^gcb1z\n\d+\n\d+\n/, bodyOf(record)));
}

/** A text is whole (`f`), or is told (`d`) as copies from earlier in the group and bytes to insert. */
export function textInGroup(group: Buffer, start: number, end: number): string {
  if (start === end) return '';
  if (!(start < end && end <= group.length)) throw malformed();
  let at = start + 1;
  const next = (): number => group[at++] ?? 0;
  const skipLength = (): void => {
    while (next() & 0x80);
  };
  skipLength();
  if (group[start] === 'f'.charCodeAt(0)) return group.toString('latin1', at, end);
  if (group[start] !== 'd'.charCodeAt(0)) throw malformed();
  skipLength();

  // Each set bit of a copy says that one byte of its offset or length follows.
  const sparseNumber = (bits: number): number =>
    [0, 1, 2, 3].reduce((sum, place) => (bits & (1 << place) ? sum + next() * 256 ** place : sum), 0);
  let text = '';
  while (at < end) {
    const command = next();
    if (command & 0x80) {
      const offset = sparseNumber(command & 0xf);
      text += group.toString('latin1', offset, offset + (sparseNumber((command >> 4) & 0x7) || 0x10000));
    } else text += group.toString('latin1', at, (at += command));
    if (text.length > limits.packRecordBytes) throw tooLarge();
  }
  return text;
}

/** The lines between a knit record's first and last. */
export function knitLines(record: Buffer): string[] {
  return decompress(gunzipSync, bodyOf(record)).toString('latin1').split('\n').slice(1, -2);
}

/** Each hunk is `START,END,COUNT`, and then the lines that replace those of the base. */
export function applyKnitDelta(base: readonly string[], delta: readonly string[]): string[] {
  const pieces: string[][] = [];
  let copied = 0;
  for (let at = 0; at < delta.length;) {
    const hunk = /^(\d+),(\d+),(\d+)$/.exec(delta[at++] ?? '');
    if (!hunk) throw malformed();
    const [start, end, count] = [Number(hunk[1]), Number(hunk[2]), Number(hunk[3])];
    if (start < copied || end < start) throw malformed();
    pieces.push(base.slice(copied, start), delta.slice(at, (at += count)));
    copied = end;
  }
  return [...pieces, base.slice(copied)].flat();
}
