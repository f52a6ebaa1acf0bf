/** Indices are sorted, so many can be walked as one without holding their keys in memory. */
import { joinKey, type GraphIndex, type IndexEntry } from './graph-index';

/** One index's entry for a key. */
export interface Holding<T> {
  readonly holder: T;
  readonly entry: IndexEntry;
}

interface Cursor<T> extends Holding<T> {
  readonly key: string;
  readonly rank: number;
  readonly rest: AsyncIterator<IndexEntry>;
}

/** Gives, for each key in order, its entry in every index that has it, in the order of the holders. */
export async function* mergeIndices<T extends { readonly index: Pick<GraphIndex, 'entries'> }>(
  holders: readonly T[],
): AsyncGenerator<[Holding<T>, ...Holding<T>[]]> {
  // From the greatest key down, so that the next is at the end.
  const cursors: Cursor<T>[] = [];
  const insert = ({ holder, rank, rest }: Omit<Cursor<T>, 'key' | 'entry'>, next: IteratorResult<IndexEntry>): void => {
    if (next.done) return;
    const key = joinKey(next.value.key);
    let [low, high] = [0, cursors.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const other = cursors[middle];
      if (other && (other.key > key || (other.key === key && other.rank > rank))) low = middle + 1;
      else high = middle;
    }
    cursors.splice(low, 0, { holder, rank, rest, key, entry: next.value });
  };
  for (const [rank, holder] of holders.entries()) {
    const rest = holder.index.entries()[Symbol.asyncIterator]();
    insert({ holder, rank, rest }, await rest.next());
  }
  for (let first; (first = cursors.pop());) {
    const same: [Cursor<T>, ...Cursor<T>[]] = [first];
    while (cursors.at(-1)?.key === first.key) same.push(...cursors.splice(-1));
    yield same;
    for (const cursor of same) insert(cursor, await cursor.rest.next());
  }
}
