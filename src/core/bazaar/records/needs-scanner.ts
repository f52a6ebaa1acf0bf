import { needsOf, type Needs } from './texts';

const [NUL, NEWLINE] = [0, 0x0a];
/** Its kind, the width of its keys and their common start say what a page's lines mean. */
const HEADER = /^(chkleaf:|chknode:)\n\d+\n(\d+)\n\d+\n([^\n]*)\n/;

/**
 * Gives the needs of one text after another, perhaps without some that it has given before. A page mostly follows
 * another version of itself, so only the entries in which the two differ are parsed.
 */
export class NeedsScanner {
  private readonly previous = new Map<string, { start: string; body: Buffer }>();

  scan(bytes: Buffer): Needs {
    const [header, kind, width, start = ''] = HEADER.exec(bytes.toString('latin1', 0, 256)) ?? [];
    if (!header) return needsOf(bytes.toString('latin1'));
    const [body, previous] = [bytes.subarray(header.length), this.previous.get(`${kind}${width}`)];
    this.previous.set(`${kind}${width}`, { start, body });
    const changed = previous?.start === start ? changedEntries(previous.body, body) : body;
    return needsOf(header + changed.toString('latin1'));
  }
}

/** An entry starts with the only kind of line that has a NUL. */
function changedEntries(old: Buffer, body: Buffer): Buffer {
  const most = Math.min(old.length, body.length);
  const before = longest(most, (from, to) => body.compare(old, from, to, from, to) === 0);
  const after = longest(
    most - before,
    (from, to) => body.compare(old, old.length - to, old.length - from, body.length - to, body.length - from) === 0,
  );
  const lineOf = (at: number): number => (at <= 0 ? 0 : body.lastIndexOf(NEWLINE, at) + 1);
  const nextLine = body.indexOf(NEWLINE, body.length - after);
  const nextEntry = nextLine < 0 ? -1 : body.indexOf(NUL, nextLine);
  return body.subarray(
    before === 0 ? 0 : lineOf(body.lastIndexOf(NUL, before - 1)),
    nextEntry < 0 ? body.length : lineOf(nextEntry),
  );
}

/** A length, at most a few bytes short of the longest, up to which the two are the same. */
function longest(most: number, isSame: (from: number, to: number) => boolean): number {
  let [low, high] = [0, most];
  while (high - low > 32) {
    const middle = (low + high) >> 1;
    if (isSame(low, middle)) low = middle;
    else high = middle;
  }
  return low;
}
