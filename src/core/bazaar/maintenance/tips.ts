/** Whether each branch's newest revision is in its repository, or in one that it is stacked on. */
import { hasCode, ifPresent, messageOf } from '../../support/errors';
import { limits } from '../../support/limits';
import { displayUrl } from '../../support/location';
import { branchFolder } from '../control-directory';
import { isInIndices, openIndex, type PageCache } from '../indices';
import { readPackNames } from '../packs/collection';
import { packFile } from '../packs/layout';
import type { Branch, Subjects } from './subject';

export interface Tip {
  readonly branch: Branch;
  /** A location that names it. */
  readonly label: string;
  /** Byte for byte, as an index has it. Absent if its file is damaged. */
  readonly revision?: string;
  /** The length of its mainline, where the branch records that. */
  readonly number?: number;
}

export function branchUrl({ control, name }: Branch): string {
  return `${control.root.url}${name === undefined ? '' : `,branch=${encodeURIComponent(name)}`}`;
}

/** Settings that cannot be read may say that it is. */
export function isStacked({ control, name }: Branch): Promise<boolean> {
  return control.branchSettings(name).then(
    ({ stackedOn }) => stackedOn !== undefined,
    (error: unknown) => hasCode(error, 'bad-configuration') || Promise.reject(error as Error),
  );
}

/** Gives `undefined` for a reference, or a branch with no revisions. */
export async function readTip(branch: Branch): Promise<Tip | undefined> {
  const { root } = branch.control;
  const folder = branchFolder(branch.name);
  const label = `${displayUrl(root.url)}${branch.name === undefined ? '' : `,branch=${branch.name.replace(/[%,/]/g, encodeURIComponent)}`}`;
  const read = async (name: string): Promise<string | undefined> =>
    (await ifPresent(root.get(`${folder}/${name}`)))?.toString('latin1').replace(/^\xef\xbb\xbf|[\r\n ]+$/g, '');
  const line = await read('last-revision');
  if (line !== undefined) {
    const revision = /^\d+ ([^\0- ]{1,1000})$/.exec(line)?.[1];
    if (revision === undefined) return { branch, label };
    return revision === 'null:' ? undefined : { branch, label, revision, number: Number.parseInt(line) };
  }
  if (await root.has(`${folder}/location`)) return undefined;
  // Format 5 lists the whole history instead.
  const history = await read('revision-history');
  return history === '' ? undefined : { branch, label, revision: history?.slice(history.lastIndexOf('\n') + 1) };
}

export interface Absence {
  readonly why: string;
  /** A repository that the branch is stacked on cannot be read, so the revision may well be whole. */
  readonly isAway?: boolean;
  /** That is for want of a connection or a login, which says nothing against either repository. */
  readonly isUnreached?: boolean;
}

export function isUnreached(error: unknown): boolean {
  const codes = ['unreachable', 'timeout', 'connection-lost', 'host-key', 'certificate', 'unsupported'] as const;
  return hasCode(error, ...codes, 'sign-in-required', 'authentication-failed');
}

/** Gives why it is not in any repository that the branch is stacked on, or `undefined` if it is. */
export async function searchStack(
  revision: string,
  start: Branch,
  subjects: Subjects,
  cache: PageCache,
): Promise<Absence | undefined> {
  let branch = start;
  for (let hops = 0; hops <= limits.linkHops; hops++) {
    try {
      const { stackedOn } = await branch.control.branchSettings(branch.name);
      if (stackedOn === undefined)
        return {
          why:
            hops === 0 ? 'is not in the repository' : 'is in neither the repository nor the one that it is stacked on',
        };
      const { control, files, format } = await subjects.linked(branch.control, stackedOn);
      const names = format ? await readPackNames(files, format) : [];
      const indices = await Promise.all(
        [...names].map(([name, [size = 0]]) => openIndex(files, packFile(name, 'rix'), size, cache)),
      );
      if (await isInIndices([revision], indices)) return undefined;
      branch = { control };
    } catch (error) {
      if (hasCode(error, 'cancelled', 'consent-required')) throw error;
      const why = `is not in the repository, and the one that it is stacked on cannot be read (${messageOf(error)})`;
      return { why, isAway: !hasCode(error, 'bad-configuration'), isUnreached: isUnreached(error) };
    }
  }
  return { why: 'is not in the repository, whose stacking never ends', isAway: true };
}
