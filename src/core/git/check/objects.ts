/** Whether the objects that refs lead to are there. No object is unpacked. */
import { ifPresent } from '../../support/errors';
import { limits } from '../../support/limits';
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import type { Repository } from './repository';

/** A pack's index starts with this, then counts its ids up to each first byte, then lists them in order. */
const INDEX_HEADER = Buffer.from('ff744f6300000002', 'hex');
const IDS_OFFSET = INDEX_HEADER.length + 256 * 4;

const loosePath = (id: string): string => `objects/${id.slice(0, 2)}/${id.slice(2)}`.toLowerCase();

/** The loose file of an object, if a power cut has left it empty or zeroed. */
export async function spoiltObject({ common }: Repository, id: string): Promise<Transport | undefined> {
  const file = common.clone(loosePath(id));
  const stat = await file.statIfPresent('');
  if (stat?.kind !== 'file') return undefined;
  return stat.size === 0 || (await file.readRanges('', [{ offset: 0, length: 1 }]))[0]?.[0] === 0 ? file : undefined;
}

/** Only those that are surely not there. */
export async function missingObjects(repository: Repository, ids: readonly string[]): Promise<string[]> {
  if (ids.length === 0 || (await repository.common.has('objects/info/alternates'))) return [];
  // A repack can move an object past one search.
  return search(repository, await search(repository, ids));
}

async function search({ common }: Repository, ids: readonly string[]): Promise<string[]> {
  const isLoose = await mapBounded(ids, 64, (id) => common.has(loosePath(id)));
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
