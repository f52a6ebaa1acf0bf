import { readFile, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { ifPresent } from '../errors';
import { limits } from '../limits';
import { loginName } from '../machine/user';
import { decodeText } from '../support/decode-text';
import { LocalBackend } from '../transport/local';
import { parseLocation } from '../transport/location';
import { parseBoolean, parseConfigFile, type ConfigFile } from './config-file';

export type Environment = Readonly<Partial<Record<string, string>>>;

/** What Breezy's settings mean for locks. */
export interface UserConfig {
  readonly directory: string;
  /** The name that we write into a lock. */
  readonly user: string;
  /** Every name under which this person's Breezy may have written one. */
  readonly ownNames: readonly string[];
  readonly stealDead: boolean;
}

export function homeDirectory(environment: Environment): string {
  return (process.platform === 'win32' ? environment.USERPROFILE : environment.HOME) || homedir();
}

/** Breezy's directory, unless only Bazaar's exists. */
export async function findConfigDirectory(environment: Environment): Promise<{ path: string; mainFile: string }> {
  const home = homeDirectory(environment);
  const windows = process.platform === 'win32';
  const base = (windows ? environment.APPDATA : environment.XDG_CONFIG_HOME) || join(home, '.config');
  const breezy = { path: join(environment.BRZ_HOME || base, 'breezy'), mainFile: 'breezy.conf' };
  const bazaar = windows
    ? [join(environment.BZR_HOME || base, 'bazaar', '2.0')]
    : environment.BZR_HOME
      ? [join(environment.BZR_HOME, '.bazaar')]
      : [join(base, 'bazaar'), join(home, '.bazaar')];
  for (const candidate of [breezy, ...bazaar.map((path) => ({ path, mainFile: 'bazaar.conf' }))]) {
    if ((await stat(candidate.path).catch(() => undefined))?.isDirectory()) return candidate;
  }
  return breezy;
}

export async function readUserConfig(environment: Environment): Promise<UserConfig> {
  const { path: directory, mainFile } = await findConfigDirectory(environment);
  const file = await readConfig(join(directory, mainFile));
  const defaults = file?.sections.find((section) => section.name === 'DEFAULT');
  // Breezy quotes a value twice where it holds both kinds of quote.
  const setting = (key: string): string | undefined =>
    (defaults?.entries.get(key) ?? file?.top.entries.get(key))?.value.replace(/^(["'])(.*)\1$/s, '$2');
  const email =
    environment.BRZ_EMAIL || environment.BZR_EMAIL || setting('email') || environment.EMAIL || (await mailIdentity());
  const login = loginName(environment);
  const steal = setting('locks.steal_dead');
  return {
    directory,
    user: email ?? login,
    ownNames: email === undefined ? [login] : [email, login],
    // Stealing breaks a lock unasked, so the default holds only where no unreadable line may have turned it off.
    stealDead: steal === undefined ? file?.problems.length === 0 : parseBoolean(steal) === true,
  };
}

/** Gives `undefined` for an unreadable file. A missing one is empty. */
async function readConfig(file: string): Promise<ConfigFile | undefined> {
  const { host, path } = parseLocation(file);
  return ifPresent(new LocalBackend(host).get(path, limits.configurationBytes)).then(
    (bytes) => parseConfigFile(bytes ? decodeText(bytes) : ''),
    () => undefined,
  );
}

/** Where the machine has a mail domain, Breezy makes up an address from the account. */
async function mailIdentity(): Promise<string | undefined> {
  const read = (path: string): Promise<string> => readFile(path, 'utf8').catch(() => '');
  const domain = (await read('/etc/mailname')).split('\n')[0]?.trim();
  if (!domain) return undefined;
  const accounts = (await read('/etc/passwd')).split('\n').map((line) => line.split(':'));
  const [login, , , , details] = accounts.find((fields) => fields[2] === String(process.getuid?.())) ?? [];
  if (login === undefined) return undefined;
  const name = details?.split(',')[0];
  return name ? `${name} <${login}@${domain}>` : `${login}@${domain}`;
}
