/** From a location, through any checkouts that only refer to another, to a branch and its repository. */
import { requireConsent } from '../../locks/consent';
import { hasCode, LockkeeperError } from '../../support/errors';
import { limits } from '../../support/limits';
import { displayUrl, type Location } from '../../support/location';
import { printable } from '../../support/safe-text';
import { branchFolder, CONTROL, ControlDirectory, readLine, type BranchSettings } from '../control-directory';
import { requireKnownFormat } from '../formats';
import { branchUrl } from '../maintenance/tips';
import { resolveFrom } from '../survey';
import type { Context } from './context';
import { repositoryIn, sharedAbove, type RepositoryPlace } from './repository-place';

export interface BranchPlace {
  readonly control: ControlDirectory;
  /** Of a colocated branch. */
  readonly name?: string;
  readonly url: string;
  /** For messages. */
  readonly label: string;
  /** The branch's format. It is absent where there is only a repository. */
  readonly marker?: string;
  readonly settings: BranchSettings;
  readonly repository: RepositoryPlace;
  /** The working trees that were met on the way to it. */
  readonly trees: readonly ControlDirectory[];
}

async function openPlace(context: Context, location: Location, hops = 0): Promise<BranchPlace> {
  const root = await context.connector.openReal(location, context.options);
  return placeIn(context, await ControlDirectory.open(root), location.branch, hops);
}

export async function placeIn(
  context: Context,
  control: ControlDirectory,
  named: string | undefined,
  hops = 0,
): Promise<BranchPlace> {
  const name = named || undefined;
  const url = branchUrl({ control, name });
  const label = displayUrl(control.root.url) + (name === undefined ? '' : `,branch=${printable(name)}`);
  const [marker, settings, own] = await Promise.all([
    readLine(control.root, `${branchFolder(name)}/format`),
    control.branchSettings(name),
    control.has('repository') ? repositoryIn(control.root) : undefined,
  ]);
  const trees = control.has('tree') && (await isActive(control, name)) ? [control] : [];
  if (settings.reference !== undefined) {
    const place = await follow(context, control, settings.reference, hops);
    return { ...place, trees: [...trees, ...place.trees.filter(({ root }) => root.url !== control.root.url)] };
  }
  if (name !== undefined && marker === undefined)
    throw new LockkeeperError('not-found', `There is no colocated branch ${label}. "brz branches" lists them.`);
  if (marker !== undefined || control.has('branch')) requirePlainBranch(marker ?? '', control.root.url);
  const repository = own ?? (await sharedAbove(control.root));
  if (repository) return { control, name, url, label, marker, settings, repository, trees };
  throw new LockkeeperError(
    'no-repository',
    marker === undefined
      ? `${label} has a ${CONTROL} with no branch or repository in it. Name another folder.`
      : `The repository of ${label} is gone. Move the branch back into it, or restore it from a backup.`,
  );
}

/** Opens a branch that the files of `from` name. */
export async function follow(context: Context, from: ControlDirectory, link: string, hops = 0): Promise<BranchPlace> {
  const where = displayUrl(from.root.url);
  if (hops > limits.linkHops)
    throw new LockkeeperError(
      'too-large',
      `The branches that ${where} depends on form a circle. Correct the locations in its ${CONTROL}/branch.`,
    );
  const location = resolveFrom(from.root, link);
  requireConsent(from.root.location, location, context.options.mayContact);
  const place = await openPlace(context, location, hops + 1).catch((error: unknown) => {
    if (!hasCode(error, 'no-repository')) throw error;
    throw new LockkeeperError(error.code, `${where} depends on another branch. ${error.message}`);
  });
  if (place.marker !== undefined) return place;
  throw new LockkeeperError('no-repository', `${where} depends on a branch at ${place.label}, but none is there.`);
}

/** Its own repository, and then those that it is stacked on. */
export async function stackOf(
  context: Context,
  place: BranchPlace,
  hops = 0,
): Promise<[RepositoryPlace, ...RepositoryPlace[]]> {
  const { stackedOn } = place.settings;
  const base = stackedOn === undefined ? undefined : await follow(context, place.control, stackedOn, hops);
  return [place.repository, ...(base ? await stackOf(context, base, hops + 1) : [])];
}

/** Whether the working tree in this folder is of that branch. */
async function isActive({ root }: ControlDirectory, name: string | undefined): Promise<boolean> {
  if (name === undefined) return true;
  const reference = await readLine(root, `${branchFolder()}/location`);
  return reference?.endsWith(`,branch=${encodeURIComponent(name)}`) === true;
}

function requirePlainBranch(marker: string, url: string): void {
  requireKnownFormat('branch', marker, url);
  if (marker.includes('Loom'))
    throw new LockkeeperError('unsupported', `${displayUrl(url)} is a loom, whose threads only brz can copy. Use brz.`);
  if (marker.includes('Reference'))
    throw new LockkeeperError(
      'damaged',
      `${displayUrl(url)} is a checkout whose ${CONTROL}/branch/location is missing. Name its branch instead.`,
    );
}
