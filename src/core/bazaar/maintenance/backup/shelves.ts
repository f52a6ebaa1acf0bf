/** The uncommitted work that a control directory holds. */
import { createHash } from 'node:crypto';
import { someOf } from '../../../support/format';
import { mapBounded } from '../../../support/work-queue';
import type { Transport } from '../../../transport/transport';
import { unlessDamaged } from './context';
import { contentOf, listItems, type Item } from './items';

export interface Shelf extends Item {
  /** Its number as `brz shelve --list` has it, and its message. */
  readonly label: string;
}

const SHELF = /^checkout\/shelf\/shelf-(\d+)$/;
const HEAD_BYTES = 1024;
const MESSAGE_BYTES = 80;

/** Where folders cannot be listed, it finds none. */
export async function readShelves(control: Transport): Promise<Shelf[]> {
  const isOnTheWay = (path: string): boolean => /^checkout(\/shelf)?$/.test(path) || SHELF.test(path);
  const items = (await unlessDamaged(listItems(control, isOnTheWay))) ?? [];
  const numberOf = ({ path }: Item): number => Number(SHELF.exec(path)?.[1]);
  const shelves = items.filter(({ path, kind }) => kind === 'file' && SHELF.test(path));
  return mapBounded(
    shelves.sort((left, right) => numberOf(left) - numberOf(right)),
    4,
    async (item) => {
      const message = await messageIn(control, item);
      return { ...item, label: `shelf ${numberOf(item)}${message ? ` ("${message}")` : ''}` };
    },
  );
}

/** A shelf's first record is a bencoded dictionary, in which the message sorts first. */
async function messageIn(control: Transport, { path, size }: Item): Promise<string | undefined> {
  if (size === 0) return undefined;
  const [head] =
    (await unlessDamaged(control.readRanges(path, [{ offset: 0, length: Math.min(size, HEAD_BYTES) }]))) ?? [];
  const found = /\nmetadata\n\nd7:message(\d+):/.exec(head?.toString('latin1') ?? '');
  if (!found) return undefined;
  const start = found.index + found[0].length;
  return head?.toString('utf8', start, start + Math.min(Number(found[1]), MESSAGE_BYTES));
}

/** By content, since Breezy gives a freed number to the next shelf. */
export async function shelvesOnlyIn(control: Transport, other: Transport | undefined): Promise<Shelf[]> {
  const digestsIn = async (place: Transport): Promise<[string, Shelf][]> =>
    mapBounded(await readShelves(place), 4, async (shelf) => {
      const hash = createHash('sha256');
      for await (const chunk of contentOf(place, shelf)) hash.update(chunk);
      return [hash.digest('hex'), shelf];
    });
  const ours = await digestsIn(control);
  const theirs = new Map(other && ours.length > 0 ? await digestsIn(other) : []);
  return ours.flatMap(([digest, shelf]) => (theirs.has(digest) ? [] : shelf));
}

export const nameShelves = (shelves: readonly Shelf[]): string => someOf(shelves.map(({ label }) => label));
