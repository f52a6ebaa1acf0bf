/** Works out what Repair can do about an examination's damage. It only reads. */
import { plural } from '../../support/format';
import { mapBounded } from '../../support/work-queue';
import { PageCache } from '../indices';
import { OBSOLETE, PACK_NAME, PACK_NAMES, packFile, type PackFormat } from '../packs/layout';
import { readCompletePack, type CompletePack } from '../packs/pack-files';
import type { Examination } from './examination';
import { namesIn, packOf } from './leftovers';
import type { Subject } from './subject';

export interface Remedies {
  /** Files to move back from `obsolete_packs`. */
  readonly restore: readonly { readonly from: string; readonly to: string }[];
  /** Packs to add to `pack-names`. Absent if that file is to stay as it is. */
  readonly list?: readonly CompletePack[];
  /** Why `pack-names` cannot be rebuilt. */
  readonly refusal?: string;
}

export async function findRemedies(
  { files }: Subject,
  format: PackFormat,
  { names, packs, tips, lostTips }: Examination,
): Promise<Remedies> {
  const restore = packs.flatMap(({ faults }) =>
    faults.flatMap(({ path, spare }) => (spare ? { from: spare, to: path } : [])),
  );
  if (names && (lostTips.length === 0 || !files.listable)) return { restore };
  if (!files.listable)
    return { restore, refusal: 'The packs cannot be listed over this protocol. Use sftp:// or bzr+ssh://.' };

  const cache = new PageCache();
  const [packFiles, indexFiles] = await Promise.all([namesIn(files.clone('packs')), namesIn(files.clone('indices'))]);
  const present = new Set([
    ...packFiles.map((file) => `packs/${file}`),
    ...indexFiles.map((file) => `indices/${file}`),
  ]);
  const unlisted = [...new Set([...packFiles, ...indexFiles].map(packOf))].filter(
    (name) => PACK_NAME.test(name) && !names?.has(name),
  );
  const candidates = await mapBounded(unlisted, 4, async (name) => {
    // A crash while packs were being retired leaves some files of one in each place.
    const pathOf = (suffix: string): string =>
      present.has(packFile(name, suffix)) ? packFile(name, suffix) : `${OBSOLETE}/${name}.${suffix}`;
    const moves = ['pack', ...format.suffixes]
      .map((suffix) => ({ from: pathOf(suffix), to: packFile(name, suffix) }))
      .filter(({ from, to }) => from !== to);
    return { pack: await readCompletePack(files, format, name, cache, pathOf), moves };
  });
  const list = candidates.flatMap(({ pack }) => pack ?? []);
  const remedies = { restore: [...restore, ...candidates.flatMap(({ pack, moves }) => (pack ? moves : []))], list };
  const has = (revision = ''): boolean => list.some(({ revisions }) => revisions.has(revision));
  if (names) return lostTips.some(({ tip }) => has(tip.revision)) ? remedies : { restore };

  // Any of the incomplete packs may have been listed. Leaving them out is safe only if no history is missed.
  const incomplete = candidates.length - list.length;
  const missesHistory = (): boolean =>
    tips.some(({ revision }) => !has(revision)) ||
    list.some(({ revisions }) => [...revisions.values()].flat().some((parent) => !has(parent)));
  if (incomplete === 0 || !missesHistory()) return remedies;
  const refusal = `${PACK_NAMES} is not rebuilt, because that would drop history: ${plural(incomplete, 'pack')} on disk ${incomplete === 1 ? 'is' : 'are'} incomplete.`;
  return { restore, refusal: `${refusal} Restore the repository from a backup or another copy.` };
}

export function describeRemedies({ restore, list }: Remedies, { names }: Examination): string[] {
  const steps = restore.map(({ from, to }) => `Move ${from} back to ${to}.`);
  if (!list) return steps;
  const what = `${plural(list.length, 'complete pack')} on disk (${plural(new Set(list.flatMap(({ revisions }) => [...revisions.keys()])).size, 'revision')})`;
  return [...steps, names ? `Add the ${what} to ${PACK_NAMES}.` : `Rebuild ${PACK_NAMES} from the ${what}.`];
}
