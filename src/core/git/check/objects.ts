/** Whether the objects that refs lead to are there. No object is unpacked. */
import { hasCode, ifPresent } from '../../support/errors';
import { limits } from '../../support/limits';
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import type { Repository } from './repository';

/** A pack's index starts with this, then counts its ids up to each first byte, then lists them in order. */
const INDEX_HEADER = Buffer.from('ff744f6300000002', 'hex');
const IDS_OFFSET = INDEX_HEADER.length + 256 * 4;

export const loosePath = (id: string): string => `objects/${id.slice(0, 2)}/${id.slice(2)}`.toLowerCase();

/** Whether a power cut has left this loose object empty or zeroed. */
export async function isSpoilt(file: Transport): Promise<boolean> {
  return file.readRanges('', [{ offset: 0, length: 1 }]).then(
    ([start]) => start?.[0] === 0,
    (error: unknown) =>
      hasCode(error, 'short-read', 'not-found') ? hasCode(error, 'short-read') : Promise.reject(error as Error),
  );
}

/** Only those that surely cannot be read. */
export async function missingObjects(repository: Repository, ids: readonly string[]): Promise<string[]> {
  const found = await repository.git?.resolve(ids);
  if (found) return ids.filter((_, place) => !found[place]);
  if (ids.length === 0 || (await repository.common.has('objects/info/alternates'))) return [];
  // A repack can move an object past one search.
  return search(repository, await search(repository, ids));
}

/** Whether a commit is there and, where Git can be asked, all its files. */
export async function isWhole(repository: Repository, id: string): Promise<boolean> {
  if ((await missingObjects(repository, [id])).length > 0) return false;
  const listing = ['rev-list', '--objects', '--no-walk', '--quiet', '--missing=allow-promisor', id];
  return !repository.git || (await repository.git.ask(listing)) !== undefined;
}

async function search({ common }: Repository, ids: readonly string[]): Promise<string[]> {
  const isLoose = await mapBounded(
    ids,
    64,
    async (id) => (await common.has(loosePath(id))) && !(await isSpoilt(common.clone(loosePath(id)))),
  );
  let left = ids.filter((_, place) => !isLoose[place]);
  const files = left.length > 0 ? await ifPresent(common.list('objects/pack')) : [];
  for (const { name } of files ?? [])
    if (left.length > 0 && name.endsWith('.idx'))
      left = (await ifPresent(notInPack(common.clone(`objects/pack/${name}`), left))) ?? [];
  return left;
}

/** Gives none where the index cannot answer, or would be too dear to ask. */
async function notInPack(index: Transport, ids: readonly string[]): Promise<string[]> {
  const [counts] = await index.readRanges('', [{ offset: 0, length: IDS_OFFSET }]);
  if (counts?.length !== IDS_OFFSET || !counts.subarray(0, INDEX_HEADER.length).equals(INDEX_HEADER)) return [];
  const below = (byte: number): number => (byte === 0 ? 0 : counts.readUInt32BE(INDEX_HEADER.length + 4 * (byte - 1)));
  const firstByte = (id: string): number => Number.parseInt(id.slice(0, 2), 16);
  const idBytes = (ids[0]?.length ?? 0) / 2;
  const bytes = [...new Set(ids.map(firstByte))].sort((one, other) => one - other);
  const ranges = bytes.map((byte) => ({
    offset: IDS_OFFSET + below(byte) * idBytes,
    length: (below(byte + 1) - below(byte)) * idBytes,
  }));
  if (ranges.reduce((sum, { length }) => sum + Math.abs(length), 0) > limits.replyBytes) return [];
  const parts = await index.readRanges('', ranges);
  if (parts.some((part, place) => part.length !== ranges[place]?.length)) return [];
  return ids.filter((id) => !parts[bytes.indexOf(firstByte(id))]?.includes(id, 0, 'hex'));
}
