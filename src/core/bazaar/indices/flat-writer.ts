// A reference is the offset of a line, which may come later, so the entries wait in memory.
import { joinKey, type IndexEntry, type IndexShape, type IndexWriter } from './graph-index';
import { formatHeader } from './header';
import { formatLine, splitLine } from './keys';

const LINES_PER_CHUNK = 2000;

export class FlatWriter implements IndexWriter {
  /** In the form that `formatLine` gives, which takes far less memory than an entry. */
  private readonly lines: string[] = [];
  /** Every key that is referred to, with the place of its line once that is known. */
  private readonly targets = new Map<string, number>();
  private references = 0;

  constructor(private readonly shape: IndexShape) {}

  add(entry: IndexEntry): void {
    this.lines.push(formatLine(entry));
    for (const list of entry.references) for (const key of list) this.targets.set(joinKey(key), 0);
    for (const list of entry.references) this.references += list.length;
  }

  /** Empty chunks let the caller pause while the offsets are worked out. */
  *finish(): Generator<Buffer> {
    const header = formatHeader('flat', this.shape, this.lines.length);
    const sorted = [...this.targets.keys()].sort();
    // All references have one width, which must be enough for the size that they give the file.
    let bare = header.length;
    for (const chunk of this.chunks(sorted, () => '')) {
      for (const { text } of chunk) bare += text.length;
      yield Buffer.alloc(0);
    }
    let width = 1;
    while (10 ** width < bare + this.references * width) width++;

    let offset = header.length;
    for (const chunk of this.chunks(sorted, () => '0'.repeat(width))) {
      for (const { key, text } of chunk) {
        if (this.targets.has(key)) this.targets.set(key, offset);
        offset += text.length;
      }
      yield Buffer.alloc(0);
    }
    yield Buffer.from(header);
    for (const chunk of this.chunks(sorted, (key) => String(this.targets.get(key)).padStart(width, '0')))
      yield Buffer.from(chunk.map(({ text }) => text).join(''), 'latin1');
    yield Buffer.from('\n');
  }

  /** The file's lines. A key that is only referred to, as a ghost or a parent in another pack is, gets one marked absent. */
  private *chunks(
    targets: readonly string[],
    refer: (key: string) => string,
  ): Generator<{ key: string; text: string }[]> {
    const named = { ...this.shape, name: 'being written' };
    let chunk: { key: string; text: string }[] = [];
    let next = 0;
    const addAbsent = (before?: string): void => {
      for (let key; (key = targets[next]) !== undefined && (before === undefined || key <= before); next++)
        if (key !== before) chunk.push({ key, text: `${key}\0a\0\0\n` });
    };
    for (const line of this.lines) {
      const { key: elements, middle, value } = splitLine(line, named);
      const key = joinKey(elements);
      addAbsent(key);
      chunk.push({ key, text: `${key}\0\0${middle.replace(/[^\t\r]+/g, refer)}\0${value}` });
      if (chunk.length < LINES_PER_CHUNK) continue;
      yield chunk;
      chunk = [];
    }
    addAbsent();
    yield chunk;
  }
}
