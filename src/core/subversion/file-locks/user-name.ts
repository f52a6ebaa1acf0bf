/** svn never says who it signs in as. This guess only words a lock as the person's own: it allows nothing. */
import { readdir, readFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import type { Environment } from '../../machine/environment';
import { settingsFolders } from './tunnel';

const DEFAULT_PORTS: Partial<Record<string, string>> = { 'svn:': '3690', 'http:': '80', 'https:': '443' };

export async function likelyUserName(address: string, environment: Environment): Promise<string | undefined> {
  try {
    const { protocol, username, hostname, port } = new URL(address);
    if (username) return decodeURIComponent(username);
    if (!DEFAULT_PORTS[protocol]) return userInfo().username;
    return await savedName(`<${protocol}//${hostname}:${port || DEFAULT_PORTS[protocol]}>`, environment);
  } catch {
    return undefined;
  }
}

/** Of svn's saved logins for a server, if they agree. */
async function savedName(server: string, environment: Environment): Promise<string | undefined> {
  const folder = join(settingsFolders(environment)[0], 'auth', 'svn.simple');
  const records = await Promise.all((await readdir(folder)).map((name) => readFile(join(folder, name), 'utf8')));
  const field = (record: string, key: string): string | undefined =>
    new RegExp(String.raw`^K \d+\n${key}\nV \d+\n(.*)`, 'm').exec(record)?.[1];
  const here = records.filter((record) => field(record, 'svn:realmstring')?.startsWith(server));
  const names = new Set(here.map((record) => field(record, 'username')));
  return names.size === 1 ? [...names][0] : undefined;
}
