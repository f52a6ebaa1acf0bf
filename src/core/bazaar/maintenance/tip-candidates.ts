/** Gathers the revisions at which a branch could go on, when it cannot where it is. `tip-choice` decides. */
import { posix } from 'node:path';
import { parseConfigFile } from '../../support/config-file';
import { decodeText } from '../../support/decode-text';
import { ifPresent } from '../../support/errors';
import { branchFolder, readLine } from '../control-directory';
import type { RevisionGraph } from '../packs/pack-files';
import type { History } from './history';
import type { Candidate } from './tip-choice';
import { isStacked, type Tip } from './tips';

export interface Clues {
  /** Of every pack whose index can be read, damaged or not. */
  readonly everKnown: RevisionGraph;
  /** The revision that the branch's working tree is at. */
  readonly basis?: string;
  /** The repository has no other branch. */
  readonly isLone: boolean;
}

/** How far down a neighbour's mainline a revision of this branch is sought. */
const FORK_DISTANCE = 200;

export async function findCandidates(tip: Tip, history: History, clues: Clues): Promise<Candidate[]> {
  if (!(await canBeMoved(tip))) return [];
  const { ancestry } = history;
  const holes = await history.holes();
  const numberOf = (revision: string): number => ancestry.mainlineOf(revision).length;
  const hasItsHistory = (revision: string): boolean =>
    ancestry.has(revision) && !holes.has(revision) && ancestry.mainlineOf(revision).absent === undefined;
  const nick = await nickOf(tip);
  const isOwn = async (revision: string): Promise<boolean> =>
    clues.isLone || (await history.factsOf(revision)).nick === nick;

  /** The first revision that passes, from `start` down its mainline. */
  async function descend(
    start: string,
    passes: (revision: string) => Promise<boolean>,
    steps = clues.everKnown.size,
  ): Promise<string | undefined> {
    let at: string | undefined = start;
    for (; at !== undefined && steps > 0 && !(await passes(at)); steps--) at = clues.everKnown.get(at)?.[0];
    return steps > 0 ? at : undefined;
  }
  const survives = async (revision: string): Promise<boolean> =>
    hasItsHistory(revision) && history.hasItsFiles(revision);
  async function offer(
    revisions: readonly (string | undefined)[],
    evidence: Candidate['evidence'],
    passes = survives,
  ): Promise<Candidate[]> {
    const candidates: Candidate[] = [];
    for (const start of new Set(revisions)) {
      const revision = start && (await descend(start, passes));
      if (!revision) continue;
      const { summary } = await history.factsOf(revision);
      candidates.push({ revision, number: numberOf(revision), summary, evidence, isOwn: await isOwn(revision) });
    }
    return candidates;
  }

  const { revision: named, number = Infinity } = tip;
  // From a lost tip it goes no further down than it must: a revision that lacks some files is still in the log.
  const isInLog = (revision: string): Promise<boolean> =>
    Promise.resolve(ancestry.has(revision) && ancestry.mainlineOf(revision).absent === undefined);
  const recorded = await offer([named], 'recorded', named !== undefined && ancestry.has(named) ? survives : isInLog);
  if (recorded.length > 0) return recorded;
  const sound = [...ancestry.parents.keys()].filter(hasItsHistory);
  // A file that was cut still has the number, and the start of the name.
  const completions =
    named === undefined ? [] : sound.filter((each) => each.startsWith(named) && numberOf(each) === number);
  if (completions.length > 0) return offer(completions, 'recorded');

  const { basis } = clues;
  const isPossible = (revision: string): boolean => hasItsHistory(revision) && numberOf(revision) < number;
  if (basis !== undefined && isPossible(basis)) {
    const later = [...ancestry.spread(new Map([[basis, true]])).keys()].filter((each) => each !== basis);
    return [...(await offer([basis], 'tree')), ...(await offer(ancestry.headsOf(later.filter(isPossible)), 'head'))];
  }
  const heads = await offer(ancestry.headsOf(sound.filter(isPossible)), 'head');
  if (heads.some((head) => head.isOwn)) return heads;
  const forks: (string | undefined)[] = [];
  for (const { revision } of heads) forks.push(await descend(revision, isOwn, FORK_DISTANCE));
  return [...(await offer(forks, 'fork')), ...heads];
}

/** Format 5 keeps its history in another form. What a stacked branch lacks may be in a repository that is only away. */
async function canBeMoved({ branch }: Tip): Promise<boolean> {
  const format = await readLine(branch.control.root, `${branchFolder(branch.name)}/format`);
  return /Branch Format [678]/.test(format ?? '') && !(await isStacked(branch));
}

/** The name that Breezy records in the branch's commits. */
async function nickOf({ branch: { control, name } }: Tip): Promise<string> {
  const settings = await ifPresent(control.root.get(`${branchFolder(name)}/branch.conf`));
  const chosen = settings && parseConfigFile(decodeText(settings)).top.entries.get('nickname')?.value;
  return chosen || (name ?? posix.basename(control.root.path));
}
