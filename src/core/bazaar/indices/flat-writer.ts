// A reference is the offset of a line, which may come later, so the entries wait in memory. Each key is kept once.
import { joinKey, type IndexEntry, type IndexShape, type IndexWriter } from './graph-index';
import { formatHeader } from './header';
import { KeyTable, Numbers, Strings } from './compact';

const LINES_PER_CHUNK = 2000;
/** What follows a key that is only referred to, as a ghost or a parent in another pack is. */
const ABSENT = '\0a\0\0\n';

export class FlatWriter implements IndexWriter {
  private readonly keys = new KeyTable();
  /** Lines after their keys, with each reference as a key's number. The first is that of every absent key. */
  private readonly tails = new Strings();
  /** By a key's number: the number of its tail. */
  private readonly tailOf = new Numbers();
  /** By a tail's number: its references, and its length without their digits. */
  private readonly referenceCounts = new Numbers();
  private readonly lengths = new Numbers();
  private readonly present = new Numbers();

  constructor(private readonly shape: IndexShape) {
    this.addTail(ABSENT, 0, 0);
  }

  add({ key, references, value }: IndexEntry): void {
    const number = this.numberOf(key);
    const lists = references.map((list) => list.map((each) => this.numberOf(each)).join('\r')).join('\t');
    const count = references.reduce((sum, list) => sum + list.length, 0);
    this.tailOf.set(number, this.addTail(`\0\0${lists}\0${value}\n`, count, lists.replace(/\D/g, '').length));
    this.present.push(number);
  }

  *finish(): Generator<Buffer> {
    const { keys, tailOf } = this;
    const header = formatHeader('flat', this.shape, this.present.length);
    const order = this.inKeyOrder();
    const lengthOf = (number: number, width: number): number =>
      keys.lengthOf(number) + this.lengths.at(tailOf.at(number)) + width * this.referenceCounts.at(tailOf.at(number));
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
      const tail = this.tails.at(tailOf.at(number));
      const valueStart = tail.lastIndexOf('\0');
      return keys.at(number) + tail.slice(0, valueStart).replace(/\d+/g, refer) + tail.slice(valueStart);
    };
    yield Buffer.from(header);
    for (let start = 0; start < order.length; start += LINES_PER_CHUNK)
      yield Buffer.from(Array.from(order.subarray(start, start + LINES_PER_CHUNK), lineOf).join(''), 'latin1');
    yield Buffer.from('\n');
  }

  private addTail(tail: string, references: number, digits: number): number {
    this.referenceCounts.push(references);
    this.lengths.push(tail.length - digits);
    return this.tails.add(tail);
  }

  private numberOf(elements: readonly string[]): number {
    const number = this.keys.numberOf(joinKey(elements));
    if (number === this.tailOf.length) this.tailOf.push(0);
    return number;
  }

  /** The entries are in order already, so only the absent keys need their places. */
  private inKeyOrder(): Uint32Array {
    const { keys, present } = this;
    const absent: [key: string, number: number][] = [];
    for (let number = 0; number < keys.count; number++)
      if (this.tailOf.at(number) === 0) absent.push([keys.at(number), number]);
    absent.sort(([left], [right]) => (left < right ? 1 : -1));
    let next = 0;
    return new Uint32Array(keys.count).map(() => {
      const least = absent.at(-1);
      const isAbsent = least && (next === present.length || least[0] < keys.at(present.at(next)));
      return isAbsent ? (absent.pop()?.[1] ?? 0) : present.at(next++);
    });
  }
}
