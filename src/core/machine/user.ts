import { readFile } from 'node:fs/promises';
import { hostname, userInfo } from 'node:os';
import type { Environment } from './environment';

/** As Python finds it, which is what Breezy writes. */
export function loginName(environment: Environment): string {
  return environment.LOGNAME || environment.USER || environment.LNAME || environment.USERNAME || accountName();
}

/** Each of a thousand locks asks, and the system's look-up is slow. */
let account: { uid: number; username: string } | undefined;

export function accountName(): string {
  try {
    if (account?.uid !== (process.geteuid?.() ?? -1)) account = userInfo();
    return account.username;
  } catch {
    // Containers often run under a number that has no account.
    return String(process.getuid?.() ?? 'unknown');
  }
}

export function isThisHost(host: string): boolean {
  return process.platform === 'win32' ? host.toLowerCase() === hostname().toLowerCase() : host === hostname();
}

/** The name of a local account, or its number where it has none that we can find. */
export async function nameOfUser(id: number): Promise<string> {
  if (id === process.getuid?.()) return accountName();
  const accounts = (await readFile('/etc/passwd', 'utf8').catch(() => '')).split('\n').map((line) => line.split(':'));
  return accounts.find((fields) => fields[2] === String(id))?.[0] ?? `uid ${id}`;
}
