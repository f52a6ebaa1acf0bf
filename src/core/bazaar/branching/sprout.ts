import { LockkeeperError } from '../../support/errors';
import { plural } from '../../support/format';
import { displayUrl, parseLocation } from '../../support/location';
import { readLine } from '../control-directory';
import { asUnicode } from '../records/texts';
import { planWorkingTree, type WorkingTreePlan } from '../working-tree';
import type { Position } from './branch-state';
import type { Context } from './context';
import { makeBranch } from './new-branch';
import { parentLocation } from './new-files';
import type { Sprouted, SproutOptions } from './options';
import { requireSameFormat, sharedAbove } from './repository-place';
import { chooseRevision } from './revision-choice';
import { openSource, requireTip, type Source } from './source';
import { attemptName, openTarget, requireVacant } from './target-folder';

export async function sprout(context: Context, from: string, to: string, options: SproutOptions): Promise<Sprouted> {
  const location = parseLocation(to);
  const folder = await openTarget(context, location);
  await requireVacant(folder, location.branch);
  const source = await openSource(context, from);
  const { place, state } = source;
  const tip = await startOf(source, options.revision);
  const repository = await sharedAbove(folder);
  if (repository) requireSameFormat(place.repository, repository);

  const isUnwanted = options.tree === false || (await repository?.files.has('no-working-trees'));
  const tree =
    isUnwanted || !folder.capabilities.local ? undefined : await planTree(context, source, tip, folder.shown());
  const copied = await makeBranch(context, source, {
    folder,
    repository,
    tip,
    tags: state.tags,
    parent: place.marker === undefined ? undefined : parentLocation(place, folder),
    tree,
  });

  const done = [
    `Made the branch ${displayUrl(folder.url)} at revision ${tip.number}, and copied ${plural(copied, 'revision')}.`,
  ];
  if (repository) done.push(`It uses the shared repository ${displayUrl(repository.root.url)}.`);
  if (!tree && options.tree !== false)
    done.push(
      `It has no working tree, since ${isUnwanted ? 'that repository is set to have none' : 'it is on a server'}. "brz checkout" makes one.`,
    );
  const warnings = [...source.warnings, ...(tree?.notes ?? [])];
  const revisionId = asUnicode(tip.revision);
  return { url: folder.url, revno: tip.number, revisionId, copied, hasTree: tree !== undefined, done, warnings };
}

async function startOf(source: Source, revision: string | undefined): Promise<Position> {
  const { place, state, graph } = source;
  if (revision !== undefined) return chooseRevision({ ...state, graph, label: place.label }, revision);
  if (place.marker !== undefined) return requireTip(source);
  throw new LockkeeperError(
    'no-repository',
    `${place.label} is a repository with no branch of its own. Name a branch below it, or give a revision's id.`,
  );
}

async function planTree(context: Context, source: Source, tip: Position, path: string): Promise<WorkingTreePlan> {
  const { signal, onProgress } = context.options;
  const [tree] = source.place.trees;
  return planWorkingTree(source.records, tip.revision, path, attemptName(), {
    signal,
    onProgress,
    treeFormat: tree && (await readLine(tree.root, '.bzr/checkout/format')),
    configurationPath: (await context.provider.userConfig()).directory,
  });
}
