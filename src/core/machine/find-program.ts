import { constants } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { posix, win32 } from 'node:path';
import { withSystemCase, type Environment } from './environment';

/** Where PATH says to look. An empty or relative entry means the current folder, which may be a stranger's. */
export function programCandidates(name: string, environment: Environment, platform = process.platform): string[] {
  const folders = withSystemCase(environment, platform).PATH ?? '';
  if (platform !== 'win32') {
    return folders.split(':').flatMap((folder) => (posix.isAbsolute(folder) ? [posix.join(folder, name)] : []));
  }
  return folders
    .split(';')
    .map((folder) => folder.replaceAll('"', ''))
    .flatMap((folder) => (/^([a-z]:[\\/]|[\\/]{2})/i.test(folder) ? [win32.join(folder, `${name}.exe`)] : []));
}

export async function findProgram(
  name: string,
  environment: Environment,
  isUsable = isProgram,
): Promise<string | undefined> {
  for (const path of programCandidates(name, environment)) if (await isUsable(path)) return path;
  return undefined;
}

export async function isProgram(path: string): Promise<boolean> {
  try {
    await access(path, constants.X_OK);
    return (await stat(path)).isFile();
  } catch {
    return false;
  }
}
