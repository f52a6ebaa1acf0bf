// A reference is the offset of a line, which may come later, so the entries wait in memory. Each key is kept once.
import { joinKey, type IndexEntry, type IndexShape, type IndexWriter } from './graph-index';
import { formatHeader } from './header';
import { detached } from './keys';

const LINES_PER_CHUNK = 2000;
/** What follows a key that is only referred to, as a ghost or a parent in another pack is. */
const ABSENT = '\0a\0\0\n';

export class FlatWriter implements IndexWriter {
  /** Keys are numbered as they are met. */
  private readonly numbers = new Map<string, number>();
  private readonly keys: string[] = [];
  /** By number: a line after its key, with each reference as a number. */
  private readonly tails: string[] = [];
  private readonly referenceCounts: number[] = [];
  /** By number: the length of a line, without its references' digits. */
  private readonly lengths: number[] = [];
  private readonly present: number[] = [];

  constructor(private readonly shape: IndexShape) {}

  add({ key, references, value }: IndexEntry): void {
    const number = this.numberOf(key);
    const lists = references.map((list) => list.map((each) => this.numberOf(each)).join('\r')).join('\t');
    const tail = detached(`\0\0${lists}\0${value}\n`);
    this.tails[number] = tail;
    this.referenceCounts[number] = references.reduce((sum, list) => sum + list.length, 0);
    this.lengths[number] = this.keyOf(number).length + tail.length - lists.replace(/\D/g, '').length;
    this.present.push(number);
  }

  *finish(): Generator<Buffer> {
    const header = formatHeader('flat', this.shape, this.present.length);
    const order = this.inKeyOrder();
    const lengthOf = (number: number, width: number): number =>
      (this.lengths[number] ?? 0) + width * (this.referenceCounts[number] ?? 0);
    // All references have one width, which must be enough for the size that they give the file.
    let width = 1;
    while (10 ** width < order.reduce((sum, number) => sum + lengthOf(number, width), header.length)) width++;
    const offsets = new Float64Array(order.length);
    let offset = header.length;
    for (const number of order) {
      offsets[number] = offset;
      offset += lengthOf(number, width);
    }

    const refer = (number: string): string => String(offsets[Number(number)]).padStart(width, '0');
    const lineOf = (number: number): string => {
      const tail = this.tails[number] ?? ABSENT;
      const valueStart = tail.lastIndexOf('\0');
      return this.keyOf(number) + tail.slice(0, valueStart).replace(/\d+/g, refer) + tail.slice(valueStart);
    };
    yield Buffer.from(header);
    for (let start = 0; start < order.length; start += LINES_PER_CHUNK) {
      const lines = order.slice(start, start + LINES_PER_CHUNK).map(lineOf);
      yield Buffer.from(lines.join(''), 'latin1');
    }
    yield Buffer.from('\n');
  }

  private keyOf(number: number): string {
    return this.keys[number] ?? '';
  }

  private numberOf(elements: readonly string[]): number {
    const known = this.numbers.get(joinKey(elements));
    if (known !== undefined) return known;
    const key = detached(joinKey(elements));
    this.numbers.set(key, this.keys.length);
    this.tails.push(ABSENT);
    this.referenceCounts.push(0);
    this.lengths.push(key.length + ABSENT.length);
    return this.keys.push(key) - 1;
  }

  /** The entries are in order already, so sorting has little to do. */
  private inKeyOrder(): number[] {
    const absent = [...this.tails.keys()].filter((number) => this.tails[number] === ABSENT);
    return this.present.concat(absent).sort((left, right) => (this.keyOf(left) < this.keyOf(right) ? -1 : 1));
  }
}
