/** Whether a place may take a mirror: it is free, has this source's mirror, or has what a killed attempt left. */
import { LockkeeperError } from '../../../support/errors';
import { limits } from '../../../support/limits';
import { isUnusableOnWindows, localPaths } from '../../../support/local-paths';
import { displayUrl, formatUrl } from '../../../support/location';
import { pathError } from '../../../support/path-errors';
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import { discard } from '../../lock-removal';
import { hasRepository } from './family';
import { readMark } from './manifest';
import { foldersNamed, isUnfinished, unfinishedName } from './names';
import { move } from './staging';

/** The same for every account, and with or without `readonly+`. */
export const identityOf = ({ location }: Transport): string =>
  formatUrl({ ...location, user: undefined, readOnly: false, noSmart: false });

function refusal(target: Transport, reason: string): LockkeeperError {
  return new LockkeeperError(
    'already-exists',
    `${displayUrl(target.url)} ${reason}, so nothing was copied. Name a new or empty folder elsewhere.`,
  );
}

/** With links resolved as far as the path exists. */
export async function realPlace(place: Transport): Promise<Transport> {
  const parent = place.parent();
  if (!parent || (await place.has(''))) return place.canonical();
  return (await realPlace(parent)).clone(place.path.slice(place.path.lastIndexOf('/') + 1));
}

/** Gives whether it has a mirror to update. It changes nothing. */
export async function examinePlace(
  target: Transport,
  source: Transport,
  others: readonly Transport[],
): Promise<boolean> {
  if (target.readOnly) throw pathError('read-only', displayUrl(target.url));
  const real = await realPlace(target);
  for (const each of [source, ...others]) {
    const around = identityOf(await each.canonical()).replace(/\/?$/, '/');
    if (`${identityOf(real)}/`.startsWith(around)) throw refusal(target, 'is the source, or inside it');
  }
  if (real.path.split('/').includes(CONTROL)) throw refusal(target, 'is inside a control directory');
  const stat = await real.statIfPresent('');
  if (!stat) return (await refuseUnusableName(real, target), false);
  if (stat.kind !== 'directory') throw refusal(target, 'is not a folder');
  if (!(await target.has(CONTROL))) return (await findStrays(target, source), false);
  const mark = await readMark(target.clone(CONTROL));
  if (mark === identityOf(source)) return true;
  throw refusal(
    target,
    mark ? `is a mirror of ${displayUrl(mark)}` : 'has a branch or repository that is no mirror of ours',
  );
}

async function refuseUnusableName(missing: Transport, target: Transport): Promise<void> {
  if (!missing.capabilities.local || !localPaths.isWindows) return;
  const parent = missing.parent();
  if (!parent || (await missing.has(''))) return;
  if (isUnusableOnWindows(missing.path.slice(parent.path.length + 1)))
    throw refusal(target, 'has a name that Windows programs cannot open');
  await refuseUnusableName(parent, target);
}

/** The branches that a killed attempt had put in place. Anything else but empty folders is refused. */
async function findStrays(target: Transport, source: Transport, path = '', depth = 0): Promise<Transport[]> {
  const strays: Transport[] = [];
  for (const { name } of await target.list(path)) {
    const below = path ? `${path}/${name}` : name;
    if (isUnfinished(below)) continue;
    const entry = target.clone(below);
    const isFolder = depth < limits.directoryDepth && (await entry.stat('')).kind === 'directory';
    if (isFolder && name !== CONTROL) strays.push(...(await findStrays(target, source, below, depth + 1)));
    else if (isFolder && (await readMark(entry)) === identityOf(source) && !(await hasRepository(entry)))
      strays.push(entry);
    else throw refusal(target, `holds something else (${below})`);
  }
  return strays;
}

/** Each is renamed first, so that a kill leaves nothing unknown, and an attempt that still runs cannot finish with a part. */
export async function clearAttempts(target: Transport, source: Transport): Promise<void> {
  const unfinished = (await foldersNamed(target, isUnfinished)).map(({ name }) => target.clone(name));
  const strays = (await target.has(CONTROL)) ? [] : await findStrays(target, source);
  for (const leftover of [...unfinished, ...strays]) {
    const name = unfinishedName();
    await move(leftover, target.clone(name));
    await discard(target.uncancellable(), name);
  }
}
