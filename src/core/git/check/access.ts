/** Whether Git may, and is willing to, work here as this user. */
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import type { Obstacle } from '../../locks/obstacles';
import { permissionObstacles } from '../../locks/permissions';
import type { Environment } from '../../machine/environment';
import { readLocalFile } from '../../machine/files';
import { nameOfUser } from '../../machine/user';
import { decodeText } from '../../support/decode-text';
import { limits } from '../../support/limits';
import { realNativePath } from '../../support/real-path';
import type { Transport } from '../../transport/transport';
import { configValues } from '../layout/config';
import type { Repository } from './repository';

const SYSTEM_FILES = ['/etc/gitconfig', '/usr/local/etc/gitconfig', '/opt/homebrew/etc/gitconfig'];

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

async function safeDirectories(environment: Environment): Promise<string[]> {
  const home = environment.HOME || homedir();
  const expand = (path: string): string => path.replace(/^~(?=\/|$)/, () => home);
  const inFile = async (file: string, depth: number): Promise<string[]> => {
    const text = await readLocalFile(file, limits.configurationBytes).then(decodeText, () => '');
    const included =
      depth > 2 ? [] : ['include', 'includeif'].flatMap((section) => configValues(section, 'path', text));
    const more = included.slice(0, 20).map((path) => inFile(resolve(dirname(file), expand(path)), depth + 1));
    return [...configValues('safe', 'directory', text), ...(await Promise.all(more)).flat()];
  };
  const { GIT_CONFIG_GLOBAL: global, GIT_CONFIG_SYSTEM: system, GIT_CONFIG_NOSYSTEM: noSystem } = environment;
  const files = [
    ...(noSystem ? [] : system ? [system] : SYSTEM_FILES),
    ...(global
      ? [global]
      : [join(home, '.gitconfig'), join(environment.XDG_CONFIG_HOME || join(home, '.config'), 'git/config')]),
  ];
  const given = Object.keys(environment)
    .filter((name) => name.startsWith('GIT_CONFIG_KEY_') && environment[name]?.toLowerCase() === 'safe.directory')
    .map((name) => environment[name.replace('KEY', 'VALUE')] ?? '');
  return [...(await Promise.all(files.map((file) => inFile(file, 0)))).flat(), ...given].map(expand);
}

export async function dubiousOwnership({ own, shop }: Repository, environment: Environment): Promise<Obstacle[]> {
  const user = process.geteuid?.();
  if (!own.capabilities.local || user === undefined) return [];
  const trusted = [user, ...(user === 0 ? [Number(environment.SUDO_UID)] : [])];
  const stats = await Promise.all([shop.folder, own].map((place) => place.stat('')));
  const owner = stats.map(({ ownerId = user }) => ownerId).find((id) => !trusted.includes(id));
  if (owner === undefined) return [];
  const subject = shop.absolutePathOf(shop.folder);
  for (const safe of await safeDirectories(environment)) {
    if (/(^|\/)\*$/.test(safe) && subject.startsWith(safe.slice(0, -1))) return [];
    if (safe.startsWith('/') && (await realNativePath(safe).catch(() => safe)) === subject) return [];
  }
  const text = `Git refuses ${subject} for its "dubious ownership": the repository is owned by ${await nameOfUser(owner)}. Use the command only if you trust that account, since its hooks and settings will run as you.`;
  const steps = [['git', 'config', '--global', '--add', 'safe.directory', subject]];
  return [{ code: 'dubious-ownership', severity: 'error', subject, text, steps }];
}
