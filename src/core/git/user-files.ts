/** The user's own Git files: the global configuration and the credential store. */
import { readlink } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, join, posix, resolve } from 'node:path';
import type { UserSite } from '../locks/provider';
import type { Environment } from '../machine/environment';
import { readLocalFile } from '../machine/files';
import { decodeText } from '../support/decode-text';
import { limits } from '../support/limits';
import { parseLocation, type Location } from '../support/location';
import { realNativePath } from '../support/real-path';
import type { Transport } from '../transport/transport';
import { configValues } from './layout/config';
import { CREDENTIALS, GLOBAL_CONFIG, type LockPlace } from './layout/lock-places';

export const USER_SCOPE = 'config';
/** Git follows this many links to the file that it locks. */
const LINK_DEPTH = 5;
const STORE_HELPER = /^store\s+--file[=\s]\s*(["']?)(.+)\1$/;

export interface UserFile {
  readonly place: LockPlace;
  /** The real folder of the real file. Git takes the lock there, not beside a link. */
  readonly folder: Location;
  readonly lockName: string;
  /** The real paths of the file, of its folder, and of the folder in which Git looks for it. */
  readonly namedBy: readonly string[];
}

export async function findUserFiles(environment: Environment): Promise<UserFile[]> {
  const home = environment.HOME || environment.USERPROFILE || homedir();
  const xdg = join(environment.XDG_CONFIG_HOME || join(home, '.config'), 'git');
  const chosen = environment.GIT_CONFIG_GLOBAL;
  // The usual files count beside a chosen one, because the user's other programs may not have that variable.
  const configs = [join(home, '.gitconfig'), join(xdg, 'config')];
  if (chosen && !/^(\/dev\/null|nul)$/i.test(chosen)) configs.push(resolve(chosen));
  const configured = await Promise.all(configs.map((config) => storesNamedIn(config, home)));
  const stores = [join(home, '.git-credentials'), join(xdg, 'credentials'), ...configured.flat()];
  return Promise.all([
    ...configs.map((path) => locate(path, GLOBAL_CONFIG)),
    ...stores.map((path) => locate(path, CREDENTIALS)),
  ]);
}

export function userSitesOf(files: readonly UserFile[]): UserSite[] {
  const sites = new Map<string, UserSite>();
  for (const { folder, namedBy } of files) {
    const key = `${folder.host} ${folder.path}`;
    sites.set(key, { location: folder, scope: USER_SCOPE, namedBy: [...(sites.get(key)?.namedBy ?? []), ...namedBy] });
  }
  return [...sites.values()];
}

/** By the name of their lock. */
export function placesIn(directory: Transport, files: readonly UserFile[]): Map<string, LockPlace> {
  const isHere = ({ folder }: UserFile): boolean =>
    directory.capabilities.local && folder.host === directory.location.host && folder.path === directory.path;
  return new Map(files.filter(isHere).map(({ lockName, place }) => [lockName, place]));
}

async function storesNamedIn(config: string, home: string): Promise<string[]> {
  const text = await readLocalFile(config, limits.configurationBytes).then(decodeText, () => '');
  return configValues('credential', 'helper', text)
    .flatMap((helper) => STORE_HELPER.exec(helper)?.[2] ?? [])
    .map((path) => path.replace(/^(~|\$HOME)(?=\/)/, () => home))
    .filter((path) => /^(\/(?![\\/])|[a-z]:[\\/])/i.test(path) && !path.includes('\0'));
}

async function locate(given: string, place: LockPlace): Promise<UserFile> {
  const start = await realNativePath(dirname(given));
  let file = join(start, basename(given));
  for (let depth = 0; depth < LINK_DEPTH; depth++) {
    const link = await readlink(file).catch(() => undefined);
    if (link === undefined) break;
    const next = resolve(dirname(file), link);
    file = join(await realNativePath(dirname(next)), basename(next));
  }
  const folder = parseLocation(dirname(file));
  const namedBy = [folder.path, posix.join(folder.path, basename(file)), parseLocation(start).path];
  return { place, folder, lockName: `${basename(file)}.lock`, namedBy };
}
