/** Works out what Repair can do about an examination's damage. It only reads. */
import { plural } from '../../support/format';
import { mapBounded } from '../../support/work-queue';
import { isInIndices, openIndex, PageCache, type GraphIndex } from '../indices';
import { PACK_NAMES, packFile, type PackFormat } from '../packs/layout';
import type { CompletePack } from '../packs/pack-files';
import { withoutRedundant } from '../packs/redundancy';
import type { Examination } from './examination';
import { findGap } from './gaps';
import type { Subject, Subjects } from './subject';
import { findUnlisted, type Move, type UnlistedPack } from './unlisted';

export interface Remedies {
  /** Files to move back from `obsolete_packs`. */
  readonly restore: readonly Move[];
  /** Packs to add to `pack-names`. Absent if that file is to stay as it is. */
  readonly list?: readonly CompletePack[];
  /** Why `pack-names` cannot be rebuilt. */
  readonly refusal?: string;
}

export async function findRemedies(
  subject: Subject,
  format: PackFormat,
  examination: Examination,
  subjects: Subjects,
): Promise<Remedies> {
  const faults = examination.packs.flatMap((pack) => pack.faults);
  const restore = faults.flatMap(({ path, spare }) => (spare ? { from: spare, to: path } : []));
  if (examination.names) {
    const mayLackTips = subject.files.listable && !examination.indexFault && restore.length === faults.length;
    return mayLackTips ? relist(subject, format, examination, restore) : { restore };
  }
  if (subject.files.listable) return rebuild(subject, format, examination, subjects);
  return { restore, refusal: 'The packs cannot be listed over this protocol. Use sftp:// or bzr+ssh://.' };
}

/** Lists again the packs that a tip needs, judging the listed ones as they will be once restored. */
async function relist(
  { files }: Subject,
  format: PackFormat,
  { names = new Map(), tips }: Examination,
  restore: readonly Move[],
): Promise<Remedies> {
  const cache = new PageCache();
  const open = (suffixes: readonly string[]): Promise<GraphIndex[][]> =>
    mapBounded([...names], 16, ([name, sizes]) =>
      Promise.all(
        suffixes.map((suffix, position) => {
          const path = packFile(name, suffix);
          return openIndex(files, restore.find(({ to }) => to === path)?.from ?? path, sizes[position] ?? 0, cache);
        }),
      ),
    );
  const revisions = (await open(['rix'])).flat();
  const lost = (
    await mapBounded(tips, 16, async ({ revision }) =>
      revision === undefined || (await isInIndices([revision], revisions)) ? [] : [revision],
    )
  ).flat();
  if (lost.length === 0) return { restore };
  const { complete } = await findUnlisted(files, format, names, cache, true);
  if (!lost.some((revision) => complete.some((pack) => pack.revisions.has(revision)))) return { restore };
  return listing(await withoutRedundant(complete, await open(format.suffixes)), restore);
}

async function rebuild(
  subject: Subject,
  format: PackFormat,
  { tips }: Examination,
  subjects: Subjects,
): Promise<Remedies> {
  const cache = new PageCache();
  const attempt = async (withObsolete: boolean): Promise<Remedies & { isWhole: boolean }> => {
    const { complete, incomplete } = await findUnlisted(subject.files, format, new Map(), cache, withObsolete);
    const gap = await findGap(complete, tips, incomplete > 0, subjects, cache);
    // A tip that is nowhere is reported by the check that follows. A gap below a tip never would be.
    if (!gap || (gap.isTip && incomplete === 0))
      return { ...listing(await withoutRedundant(complete, []), []), isWhole: !gap };
    const cause =
      incomplete > 0
        ? `${plural(incomplete, 'pack')} on disk ${incomplete === 1 ? 'is' : 'are'} incomplete`
        : `no pack has the revision ${Buffer.from(gap.revision, 'latin1').toString()}`;
    const refusal = `${PACK_NAMES} is not rebuilt, because that would drop history: ${cause}.`;
    return { restore: [], refusal: `${refusal} Restore the repository from a backup or another copy.`, isWhole: false };
  };
  const current = await attempt(false);
  if (current.isWhole) return current;
  const older = await attempt(true);
  return older.isWhole ? older : current;
}

function listing(list: readonly UnlistedPack[], restore: readonly Move[]): Remedies {
  return { restore: [...restore, ...list.flatMap(({ moves }) => moves)], list };
}

export function describeRemedies({ restore, list }: Remedies, { names }: Examination): string[] {
  const steps = restore.map(({ from, to }) => `Move ${from} back to ${to}.`);
  if (!list) return steps;
  const what = `${plural(list.length, 'complete pack')} on disk (${plural(new Set(list.flatMap(({ revisions }) => [...revisions.keys()])).size, 'revision')})`;
  return [...steps, names ? `Add the ${what} to ${PACK_NAMES}.` : `Rebuild ${PACK_NAMES} from the ${what}.`];
}
