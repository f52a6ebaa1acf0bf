/** How the formats before 2a store a text: its lines, or a delta of lines, between a first and a last line, in gzip. */
import { createHash } from 'node:crypto';
import { bodyOf, decompress, malformed } from './container';
import { revisionOf, type Key } from './keys';

const NEWLINE = 0x0a;

/** The lines between a record's first and last, each with its newline. */
export async function openKnit(record: Buffer, key: Key, most: number): Promise<Buffer> {
  const body = bodyOf(record);
  const content = await decompress('gzip', body, body.length < 4 ? 0 : body.readUInt32LE(body.length - 4), most);
  const [start, last] = [content.indexOf(NEWLINE) + 1, `end ${revisionOf(key)}\n`];
  const end = content.length - last.length;
  // An old index has no checksum, so this is what shows that it points to the right record.
  if (end < start || content.toString('latin1', end) !== last) throw malformed();
  return content.subarray(start, end);
}

export const linesOf = (content: Buffer): string[] => content.toString('latin1').split('\n').slice(0, -1);

export const joinLines = (lines: readonly string[]): Buffer =>
  Buffer.from(lines.length > 0 ? `${lines.join('\n')}\n` : '', 'latin1');

/** Each hunk is `START,END,COUNT`, and then the lines that replace those of the base. */
export function applyKnitDelta(base: readonly string[], delta: readonly string[]): string[] {
  const lines: string[] = [];
  const take = (from: readonly string[], start: number, end: number): void => {
    for (let at = start; at < end; at++) lines.push(from[at] ?? '');
  };
  let copied = 0;
  for (let at = 0; at < delta.length;) {
    const hunk = /^(\d+),(\d+),(\d+)$/.exec(delta[at++] ?? '');
    if (!hunk) throw malformed();
    const [start, end, count] = [Number(hunk[1]), Number(hunk[2]), Number(hunk[3])];
    if (start < copied || end < start || end > base.length || at + count > delta.length) throw malformed();
    take(base, copied, start);
    take(delta, at, (at += count));
    copied = end;
  }
  take(base, copied, base.length);
  return lines;
}

/** Sees a text go by, and then gives what a record of it has before and after it. */
export class KnitEnvelope {
  lacksNewline = false;
  private newlines = 0;
  private readonly hash = createHash('sha1');

  see(chunk: Buffer): void {
    this.hash.update(chunk);
    for (let at = -1; (at = chunk.indexOf(NEWLINE, at + 1)) >= 0;) this.newlines++;
    if (chunk.length > 0) this.lacksNewline = chunk.at(-1) !== NEWLINE;
  }

  close(key: Key): [before: Buffer, after: Buffer] {
    const [revision, lines] = [revisionOf(key), this.newlines + Number(this.lacksNewline)];
    return [
      Buffer.from(`version ${revision} ${lines} ${this.hash.digest('hex')}\n`, 'latin1'),
      Buffer.from(`${this.lacksNewline ? '\n' : ''}end ${revision}\n`, 'latin1'),
    ];
  }
}
