/** Reads texts of the formats before 2a. Each record is read once, however many deltas build on it. */
import { LockkeeperError } from '../../support/errors';
import { fetchPlaces } from './fetching';
import { showKey, type Key } from './keys';
import { applyKnitDelta, joinLines, linesOf, openKnit } from './knits';
import { groupBy, inStoredOrder, type Found } from './pack';
import { passOver, type Reading, type StoredRecord } from './reading';

type Find = (keys: Iterable<Key>) => Promise<Map<Key, Found>>;

export async function* readKnits(
  wanted: ReadonlyMap<Key, Found>,
  find: Find,
  reading: Reading,
): AsyncGenerator<StoredRecord> {
  const deltas = groupBy(await withBases(wanted, find), ({ base }) => base);
  // Depth first, so that few texts wait for their deltas.
  const order: Found[] = [];
  for (let stack = inStoredOrder(deltas.get(undefined) ?? []).reverse(), next; (next = stack.pop());) {
    order.push(next);
    for (const delta of deltas.get(next.key) ?? []) stack.push(delta);
  }

  const bases = new Map<Key, { lines: string[]; uses: number }>();
  const unread = new Map(wanted);
  const textOf = async ({ key, base: baseKey }: Found, record: Buffer): Promise<Buffer | undefined> => {
    const [base, uses] = [baseKey === undefined ? undefined : bases.get(baseKey), deltas.get(key)?.length];
    if (baseKey !== undefined && !base) return undefined;
    if (baseKey !== undefined && base && --base.uses === 0) bases.delete(baseKey);
    const content = await openKnit(record, key, reading.most);
    if (!base && !uses) return content;
    const lines = base ? applyKnitDelta(base.lines, linesOf(content)) : linesOf(content);
    if (uses) bases.set(key, { lines, uses });
    return base && wanted.has(key) ? joinLines(lines) : content;
  };
  for await (const [found, record] of fetchPlaces(order)) {
    if (reading.pacer.isDue) await reading.pacer.pause();
    const { key, parents, lacksNewline } = found;
    const text = await textOf(found, record).catch((error: unknown) =>
      passOver(
        [found],
        error,
        reading.onUnreadable && !unread.delete(key) ? { onUnreadable: () => undefined } : reading,
      ),
    );
    if (text && unread.delete(key)) yield { key, parents, bytes: lacksNewline ? text.subarray(0, -1) : text };
  }
  for (const found of unread.values()) {
    const message = `The record ${showKey(found.key)} is a delta against one that cannot be read.`;
    passOver([found], new LockkeeperError('damaged', message), reading);
  }
}

async function withBases(wanted: ReadonlyMap<Key, Found>, find: Find): Promise<Iterable<Found>> {
  const all = new Map(wanted);
  for (let level = wanted; level.size > 0;) {
    level = await find([...level.values()].flatMap(({ base }) => (base === undefined || all.has(base) ? [] : base)));
    for (const [key, found] of level) all.set(key, found);
  }
  return all.values();
}
