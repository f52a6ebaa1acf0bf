/** The little of svn's own settings that it will not tell. */
import { readdir, readFile } from 'node:fs/promises';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import type { Environment } from '../../machine/environment';
import { decodeText } from '../../support/decode-text';

const DEFAULT_PORTS: Partial<Record<string, string>> = { 'svn:': '3690', 'http:': '80', 'https:': '443' };

/** The user's, and then the machine's. */
function settingsFolders({ APPDATA = '', ALLUSERSPROFILE = '', HOME }: Environment): [string, string] {
  return process.platform === 'win32'
    ? [join(APPDATA, 'Subversion'), join(ALLUSERSPROFILE, 'Subversion')]
    : [join(HOME ?? homedir(), '.subversion'), '/etc/subversion'];
}

export async function tunnelSetting(name: string, environment: Environment): Promise<string | undefined> {
  for (const folder of settingsFolders(environment)) {
    const text = await readFile(join(folder, 'config')).then(decodeText, () => '');
    const sections = text.replace(/\r?\n[ \t]+(?=\S)/g, ' ').split(/^(?=\[)/m);
    const tunnels = sections.filter((section) => /^\[tunnels\]/i.test(section)).join('');
    const last = [...tunnels.matchAll(new RegExp(String.raw`^${name}[ \t]*[=:](.*)`, 'gim'))].at(-1);
    if (last) return last[1]?.trim();
  }
  return undefined;
}

/** From the URL, the account, or saved logins that agree. It only words a lock as the person's own: it allows nothing. */
export async function likelyUserName(address: string, environment: Environment): Promise<string | undefined> {
  try {
    const { protocol, username, hostname, port } = new URL(address);
    if (username) return decodeURIComponent(username);
    if (!DEFAULT_PORTS[protocol]) return userInfo().username;
    const server = `\n<${protocol}//${hostname}:${port || DEFAULT_PORTS[protocol]}>`;
    const folder = join(settingsFolders(environment)[0], 'auth', 'svn.simple');
    const records = await Promise.all((await readdir(folder)).map((name) => readFile(join(folder, name), 'utf8')));
    const here = records.filter((record) => record.includes(server));
    const names = new Set(here.map((record) => /^K 8\nusername\nV \d+\n(.*)/m.exec(record)?.[1]));
    return names.size === 1 ? [...names][0] : undefined;
  } catch {
    return undefined;
  }
}
