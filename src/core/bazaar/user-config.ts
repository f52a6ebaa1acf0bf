import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { findConfigDirectory, type Environment } from '../machine/environment';
import { readLocalFile } from '../machine/files';
import { loginName } from '../machine/user';
import { parseBoolean, parseConfigFile, type ConfigFile } from '../support/config-file';
import { decodeText } from '../support/decode-text';
import { ifPresent } from '../support/errors';
import { limits } from '../support/limits';

/** What Breezy's settings mean for locks. */
export interface UserConfig {
  readonly directory: string;
  /** The name of the main file in it. */
  readonly mainFile: string;
  /** The name that we write into a lock. */
  readonly user: string;
  /** Every name under which this person's Breezy may have written one. */
  readonly ownNames: readonly string[];
  readonly stealDead: boolean;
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
    mainFile,
    user: email ?? login,
    ownNames: email === undefined ? [login] : [email, login],
    // Stealing breaks a lock unasked, so the default holds only where no unreadable line may have turned it off.
    stealDead: steal === undefined ? file?.problems.length === 0 : parseBoolean(steal) === true,
  };
}

/** Gives `undefined` for an unreadable file. A missing one is empty. */
export async function readConfig(file: string): Promise<ConfigFile | undefined> {
  return ifPresent(readLocalFile(file, limits.configurationBytes)).then(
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
