/** Names the records of a pack that its indices have lost, by what they hold. */
import { tolerating } from '../../../support/errors';
import { bodyOf, decompress, mostBytesOf } from '../../records/container';
import { isGrouped, type PackFormat } from '../../records/format';
import { openGroup, textInGroup } from '../../records/groups';
import { revisionOf, type Key, type Sort } from '../../records/keys';
import type { Found, Pack, Place } from '../../records/pack';
import type { Records } from '../../records/records';
import { unescapeXml } from '../../records/texts';
import { PACK_START } from '../../packs/pack-files';
import { EMPTY_SHA1, sha1Of, textDigests } from './digests';
import { bytesAt } from './rescue';

const FRAME_BYTES = 32;
const REVISION = /el11:revision-id\d+:([^\0- ]+?)el10:parent-idsl([^\0- ]*?)eel14:inventory-sha1/;

interface Stray extends Place {
  readonly start: number;
  readonly end: number;
  readonly digest: string;
  /** What it says that it is. */
  readonly claim?: {
    readonly sort: Sort;
    readonly key: Key;
    readonly parents: readonly Key[];
    readonly isDelta?: boolean;
  };
}

/** @param isSettled Whether an index that is whole points to the record at this offset. No group has two sorts. */
export async function findStrays(
  pack: Pack,
  format: PackFormat,
  isSettled: (offset: number) => boolean,
): Promise<Stray[]> {
  const strays: Stray[] = [];
  for (let offset = PACK_START.length, length; ; offset += length) {
    const frame = /^B(\d{1,15})\n\n/.exec((await bytesAt(pack, offset, FRAME_BYTES)).toString('latin1'));
    if (!frame) return strays;
    length = frame[0].length + Number(frame[1]);
    if (isSettled(offset)) continue;
    const reading = (isGrouped(format) ? inGroup : inKnit)(
      { pack, offset, length },
      await bytesAt(pack, offset, length),
    );
    for (const stray of (await tolerating(reading, 'damaged')) ?? []) strays.push(stray);
  }
}

async function inGroup(place: Place, record: Buffer): Promise<Stray[]> {
  const most = mostBytesOf('text');
  const group = await openGroup(record, most);
  const strays: Stray[] = [{ ...place, start: 0, end: 0, digest: EMPTY_SHA1 }];
  for (let start = 0, end; start < group.length; start = end) {
    end = endOf(group, start);
    const bytes = textInGroup(group, start, end, most);
    const digest = sha1Of(bytes);
    strays.push({ ...place, start, end, digest, claim: claimOf(bytes, digest) });
  }
  return strays;
}

/** A knit's record names its revision, but not its file, so texts stay unnamed. */
async function inKnit(place: Place, record: Buffer): Promise<Stray[]> {
  const content = await decompress('gzip', bodyOf(record), record.length, mostBytesOf('text'));
  const [start, key = '', digest = ''] = /^version ([^ ]+) \d+ (\w+)\n/.exec(content.toString('latin1', 0, 1200)) ?? [];
  const first = content.toString('latin1', start?.length, (start?.length ?? 0) + 2000);
  const stray = { ...place, start: 0, end: 0, digest };
  const isOwn = unescapeXml(/ revision_id="([^"]*)"/.exec(first)?.[1] ?? '') === key;
  // Every delta of an inventory changes its first line, which names the revision.
  const inventory = /^(\d+,\d+,\d+\n)?<inventory /.exec(first);
  if (inventory && isOwn)
    return [{ ...stray, claim: { sort: 'inventory', key, parents: [], isDelta: !!inventory[1] } }];
  if (!first.startsWith('<revision ') || !isOwn) return [];
  const references = content.toString('latin1').matchAll(/<revision_ref revision_id="([^"]*)"/g);
  return [
    { ...stray, claim: { sort: 'revision', key, parents: [...references].map(([, id = '']) => unescapeXml(id)) } },
  ];
}

/**
 * A file's text does not say which versions it follows, so it gets no parents.
 * @param revisions Those of the pack.
 */
export async function nameStrays(
  sort: Sort,
  strays: readonly Stray[],
  known: Records,
  revisions: ReadonlySet<Key>,
): Promise<Found[]> {
  const named = ({ pack, offset, length, start, end }: Stray, key: Key, parents: readonly Key[]): Found => ({
    ...{ pack, offset, length, start, end },
    ...{ key, parents, base: undefined, lacksNewline: false },
  });
  if (sort === 'text') {
    const byDigest = new Map(strays.map((stray) => [stray.digest, stray]));
    return [...(await textDigests(known))].flatMap(([key, digest]) => {
      const stray = revisions.has(revisionOf(key)) && byDigest.get(digest);
      return stray ? named(stray, key, []) : [];
    });
  }
  const claiming = strays.flatMap((stray) => (stray.claim?.sort === sort ? { stray, ...stray.claim } : []));
  if (sort !== 'inventory') return claiming.map(({ stray, key, parents }) => named(stray, key, parents));
  const owners = await known.find(
    'revision',
    claiming.map(({ key }) => key),
  );
  return claiming.flatMap(({ stray, key, isDelta }) => {
    const parents = owners.get(key)?.parents;
    return parents ? { ...named(stray, key, parents), base: isDelta ? parents[0] : undefined } : [];
  });
}

/** After its kind comes its length, seven bits to a byte. */
function endOf(group: Buffer, start: number): number {
  for (let at = start + 1, length = 0, scale = 1; ; scale *= 0x80) {
    const byte = group[at++] ?? 0;
    length += (byte & 0x7f) * scale;
    if (byte < 0x80) return at + length;
  }
}

function claimOf(bytes: Buffer, digest: string): Stray['claim'] {
  const start = bytes.toString('latin1', 0, 16);
  if (/^chk(leaf|node):\n/.test(start)) return { sort: 'page', key: `sha1:${digest}`, parents: [] };
  if (start.startsWith('chkinventory:\n')) {
    const key = /\nrevision_id: ([^\n]+)\n/.exec(bytes.toString('latin1'))?.[1];
    return key === undefined ? undefined : { sort: 'inventory', key, parents: [] };
  }
  if (!start.startsWith('ll6:formati10ee')) return undefined;
  const [, key, list = ''] = REVISION.exec(bytes.toString('latin1')) ?? [];
  const parents: Key[] = [];
  for (let at = 0, colon; (colon = list.indexOf(':', at)) > at;)
    parents.push(list.slice(colon + 1, (at = colon + 1 + (Number(list.slice(at, colon)) >>> 0))));
  return key === undefined ? undefined : { sort: 'revision', key, parents };
}
