/** Brings records into a new pack: as they are where that carries nothing else along, and otherwise compressed again. */
import { groupsOf, type Group } from '../records/group-reader';
import { fileOf, type Key, type Sort } from '../records/keys';
import { newestFirst } from '../records/order';
import { groupBy, type Found } from '../records/pack';
import type { Reading } from '../records/reading';
import type { Records } from '../records/records';
import type { Encoder } from './encoder';
import { isGrouped } from './layout';
import type { NewPack } from './new-pack';
import { copyRaw, isUnbroken } from './raw-records';

const MiB = 1024 * 1024;
/** A group with this many texts, or this many bytes, gains little from being compressed again. */
const FILLED = { texts: 32, bytes: 2 * MiB };
/** Compressing a group takes a few times its size in memory. */
const TOO_LARGE_TO_COMPRESS = 32 * MiB;

export interface Copying {
  readonly pack: NewPack;
  readonly encoder: Encoder;
  readonly source: Records;
  readonly sort: Sort;
  readonly reading: Reading;
  /** Well-filled groups are compressed again too. */
  readonly recompresses: boolean;
  /** Which of the keys the target does not have, and is not about to get. */
  readonly lacking: (keys: readonly Key[]) => Promise<Key[]>;
  readonly onCopied: (count: number) => void;
}

const PROGRESS_MS = 100;
const NOUNS = {
  revision: 'revisions',
  inventory: 'inventories',
  text: 'texts',
  signature: 'signatures',
  page: 'pages of inventories',
};

export function counter(sort: Sort, total: number, onProgress?: (stage: string) => void): (count: number) => void {
  let [done, next] = [0, 0];
  return (count) => {
    done += count;
    if (!onProgress || performance.now() < next) return;
    next = performance.now() + PROGRESS_MS;
    onProgress(`Copying the ${NOUNS[sort]}: ${done} of ${total}`);
  };
}

export const copyFound = (copying: Copying, found: ReadonlyMap<Key, Found>): Promise<void> =>
  (isGrouped(copying.pack.format) ? copyGrouped : copyKnits)(copying, found);

async function copyGrouped(copying: Copying, found: ReadonlyMap<Key, Found>): Promise<void> {
  const { pack, encoder, source, sort, reading, onCopied } = copying;
  const groups = groupsOf(found.values());
  if (reading.pacer.isDue) await reading.pacer.pause();
  const whole = new Set(groups.filter(isUnbroken).filter(worthKeeping(groups, copying)));
  const left = await copyRaw(pack, [...whole], reading, ({ found: members }, place) => {
    for (const { key, parents, start, end } of members)
      pack.indices[sort].recent.set(key, { parents, value: `${place} ${start} ${end}` });
    onCopied(members.length);
  });
  const rest = [...groups.filter((group) => !whole.has(group)), ...left].flatMap((group) => group.found);
  if (reading.pacer.isDue) await reading.pacer.pause();
  // A page has no parents, and the encoder finds its other versions.
  const records =
    sort === 'page'
      ? source.groups.read(rest, reading)
      : source.groups.readInOrder(await reading.pacer.through(newestFirst(rest)), reading);
  for await (const record of records) {
    if (reading.pacer.isDue) await reading.pacer.pause();
    await encoder.add(sort, record);
    onCopied(1);
  }
}

function worthKeeping(groups: readonly Group[], { sort, recompresses }: Copying): (group: Group) => boolean {
  const filesOf = ({ found }: Group): string[] => [...new Set(found.map(({ key }) => fileOf(key)))];
  const spread = groupBy(sort === 'text' ? groups.flatMap(filesOf) : [], (file) => file);
  return (group) => {
    const size = group.found.at(-1)?.end ?? 0;
    if (size > TOO_LARGE_TO_COMPRESS) return true;
    // Every version of its files is in it already.
    const isAlone = sort === 'text' && filesOf(group).every((file) => spread.get(file)?.length === 1);
    if (recompresses) return isAlone && size >= FILLED.bytes / 2;
    return group.found.length >= FILLED.texts || (size >= FILLED.bytes && (isAlone || group.found.length > 1));
  };
}

async function copyKnits(copying: Copying, found: ReadonlyMap<Key, Found>): Promise<void> {
  const { pack, encoder, source, sort, reading, onCopied } = copying;
  const entries = pack.indices[sort].recent;
  let candidates = found;
  if (reading.onUnreadable) {
    // A sound delta is of no use if its base is not.
    const readable = new Map<Key, Found>();
    for await (const { key } of source.readFound(sort, found, reading)) {
      const each = found.get(key);
      if (each) readable.set(key, each);
    }
    candidates = readable;
  }
  const isOutside = (base: Key | undefined): base is Key => base !== undefined && !candidates.has(base);
  const absent = new Set(await copying.lacking([...candidates.values()].map(({ base }) => base).filter(isOutside)));
  const needsExpanding = ({ base }: Found): boolean => base !== undefined && absent.has(base);
  const parts = groupBy(candidates.values(), needsExpanding);

  const expanded = new Map(parts.get(true)?.map((each) => [each.key, each]));
  for await (const record of source.readFound(sort, expanded, reading)) await encoder.add(sort, record);
  onCopied(expanded.size);
  // Each file's records lie together, so that a chain of deltas is one read.
  const ordered = await reading.pacer.through(newestFirst(parts.get(false) ?? []));
  const records = ordered.map((each): Group => ({
    pack: each.pack,
    offset: each.offset,
    length: each.length,
    found: [each],
  }));
  await copyRaw(pack, records, { ...reading, onUnreadable: undefined }, ({ found: members }, place) => {
    for (const { key, parents, base, lacksNewline } of members)
      entries.set(key, { parents, base, value: (lacksNewline ? 'N' : ' ') + place });
    onCopied(1);
  });
}
