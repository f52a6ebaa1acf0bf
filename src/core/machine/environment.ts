import { stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';

export type Environment = Readonly<Partial<Record<string, string>>>;

/** Windows ignores the case of a variable's name. `process.env` does too, but a copy of it does not. */
export function withSystemCase(environment: Environment, platform = process.platform): Environment {
  if (platform !== 'win32') return environment;
  const spelling = (name: string): string =>
    Object.keys(environment).find((key) => key.toUpperCase() === name.toUpperCase()) ?? name;
  return new Proxy(environment, {
    get: (target, name) => (typeof name === 'string' ? (target[name] ?? target[spelling(name)]) : undefined),
  });
}

export function homeDirectory(environment: Environment): string {
  return (process.platform === 'win32' ? environment.USERPROFILE : environment.HOME) || homedir();
}

/** Breezy's directory, unless only Bazaar's exists. */
export async function findConfigDirectory(environment: Environment): Promise<{ path: string; mainFile: string }> {
  const home = homeDirectory(environment);
  const windows = process.platform === 'win32';
  const base = windows
    ? environment.APPDATA || join(home, 'AppData', 'Roaming')
    : environment.XDG_CONFIG_HOME || join(home, '.config');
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
