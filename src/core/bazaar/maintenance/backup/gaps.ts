/** Says what a copy cannot bring back by itself, and what else to back up. */
import { someOf } from '../../../support/format';
import { displayUrl, formatUrl } from '../../../support/location';
import { mapBounded } from '../../../support/work-queue';
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import { resolveFrom } from '../../survey';
import { inertLine } from '../../../support/safe-text';
import { readBranchStates, type BranchState } from './contents';
import type { Copier } from './copier';
import type { Source } from './source';

/** A location from a branch's files, as a URL that means the same from anywhere. It has no password. */
export function absolute(root: Transport, location: string): string | undefined {
  try {
    const resolved = resolveFrom(root, location);
    const branch = resolved.branch === undefined ? '' : `,branch=${encodeURIComponent(resolved.branch)}`;
    return formatUrl({ ...resolved, readOnly: false }) + branch;
  } catch {
    return undefined;
  }
}

export const plainUrl = ({ location }: Transport): string => formatUrl({ ...location, readOnly: false });

export const labelOf = (root: Transport, { name }: Pick<BranchState, 'name'>): string =>
  displayUrl(root.url) + (name === undefined ? '' : `,branch=${name}`);

/** The sentences for the branches of these folders. */
export async function gapsOf(source: Source, hasRepository: boolean): Promise<string[]> {
  const { root, repository, members, isShared } = source;
  const roots = [root, ...members.paths.map((path) => root.clone(path))];
  const covered = new Set(roots.map(plainUrl));
  const states = await mapBounded(roots, 16, async (at) =>
    (await readBranchStates(at.clone(CONTROL))).map((state) => ({ ...state, at })),
  );
  const branches = states.flat();
  const gaps = branches.flatMap(({ at, reference, stackedOn, hasSoundSettings, name }) => {
    const [label, link] = [labelOf(at, { name }), reference ?? stackedOn];
    if (!hasSoundSettings)
      return `The settings of ${label} are damaged. If it is stacked on another branch, back that up too.`;
    const url = link ? absolute(at, link) : undefined;
    if (link === undefined || covered.has(url?.replace(/,branch=.*/, '') ?? '')) return [];
    const other = url ? displayUrl(url) : link || 'an unknown branch';
    return reference === undefined
      ? `${label} is stacked on ${other}, so its older revisions are in another repository, and not in this copy. Back that up too.`
      : `${label} is a lightweight checkout of ${other}, so its history is in another repository, and not in this copy. Back that up too.`;
  });
  if (!hasRepository && branches.some(({ at, reference }) => at === root && reference === undefined))
    gaps.push(
      repository
        ? `Its revisions are kept in another repository, ${displayUrl(repository.url)}, and are not in this copy. Back that up too.`
        : 'Its revisions are kept in another repository, which was not found, and are not in this copy.',
    );
  if (isShared && !root.listable)
    gaps.push(
      "This protocol cannot list folders, so the shared repository's branches were not found, and are not in this copy. Back up each by its own URL.",
    );
  if (members.independent.length > 0)
    gaps.push(
      `These branches have a repository of their own, as a stacked one has, and are not in this copy: ${someOf(members.independent)}. Back up each of them too.`,
    );
  if (members.unread.length > 0)
    gaps.push(
      `These folders could not be read, so any branches in them are not in this copy: ${someOf(members.unread)}.`,
    );
  return gaps;
}

export function noteOf(gaps: readonly string[], { leftOut }: Copier, whyUnheld: string | undefined): { note?: string } {
  const notes = [...gaps];
  if (leftOut.size > 0) notes.push(`Links and special files were left out: ${someOf([...leftOut].map(displayUrl))}.`);
  if (whyUnheld)
    notes.push(
      `${whyUnheld} So writers could not all be kept out, and the source was read again until the copy was consistent.`,
    );
  return notes.length > 0 ? { note: notes.map(inertLine).join(' ') } : {};
}
