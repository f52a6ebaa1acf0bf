/** Whether Git may, and is willing to, work here as this user. */
import type { Obstacle } from '../../checks/obstacles';
import { permissionObstacles } from '../../checks/permissions';
import type { Environment } from '../../machine/environment';
import { nameOfUser } from '../../machine/user';
import type { Transport } from '../../transport/transport';
import { GitReader } from './reader';
import type { Repository } from './repository';

async function foldersIn(folder: Transport, depth: number): Promise<Transport[]> {
  const entries = depth === 0 ? [] : await folder.list().catch(() => []);
  const below = entries
    .filter(({ kind }) => kind === 'directory')
    .map(({ name }) => foldersIn(folder.clone(name), depth - 1));
  return [folder, ...(await Promise.all(below)).flat()];
}

/** @param refFolders Those that the refs were read from, if they could be. */
export async function lackingPermissions(
  { own, common, shop }: Repository,
  refFolders: readonly string[],
  current?: string,
): Promise<Obstacle[]> {
  if (!common.capabilities.local) return [];
  const logs = [...refFolders, ...(current === undefined ? [] : [current])].map((path) => `logs/${path}`);
  const written = [
    ...['', 'logs/HEAD', 'FETCH_HEAD', 'COMMIT_EDITMSG'].map((path) => own.clone(path)),
    ...(own.url === common.url ? [] : [common]),
    ...['reftable', ...refFolders, ...logs].map((path) => common.clone(path)),
    ...(await foldersIn(common.clone('objects'), 1)),
  ];
  const read = [own.clone('HEAD'), own.clone('index'), common.clone('config'), common.clone('packed-refs')];
  return permissionObstacles(shop, common, { written, read });
}

/** Git's own answer: it refuses the repository, and would not if it trusted every owner. */
export async function dubiousOwnership({ own, shop }: Repository, environment: Environment): Promise<Obstacle[]> {
  if (!(await GitReader.opensIfTrusted(shop.folder, environment))) return [];
  const user = process.geteuid?.();
  const stats = await Promise.all([shop.folder, own].map((place) => place.stat('')));
  const ownerId = stats.map((stat) => stat.ownerId).find((id) => user !== undefined && id !== user);
  const owner = ownerId === undefined ? 'another account' : await nameOfUser(ownerId);
  const subject = shop.absolutePathOf(shop.folder);
  const text = `Git refuses ${subject} for its "dubious ownership": the repository is owned by ${owner}. Use the command only if you trust that account, since its hooks and settings will run as you.`;
  const steps = [['git', 'config', '--global', '--add', 'safe.directory', subject]];
  return [{ code: 'dubious-ownership', severity: 'error', subject, text, steps }];
}
