/** The files of Git's `store` helper, which names no line and gives only its first match. */
import { join, resolve } from 'node:path';
import { readCredentialFile } from '../../credentials/credential-file';
import { homeDirectory } from '../../machine/environment';
import { unescapeUrl } from '../../support/location';
import { parseAddress, type Address } from './address';
import type { Place } from './place';

export interface StoredLine extends Address {
  readonly user: string;
  readonly password: string;
  readonly file: string;
  readonly line: number;
}

export function isStore(helper: string): boolean {
  return /^store(\s|$)/.test(helper);
}

/** Each path is as a helper is told it. */
export async function storedLines(helper: string, place: Place): Promise<StoredLine[]> {
  const files = await Promise.all(filesOf(helper, place).map(readCredentialFile));
  return files
    .flatMap(({ path: file, text }) =>
      text.split('\n').flatMap((row, index) => {
        const address = parseAddress(row.replace(/\r$/, ''));
        if (address?.user === undefined || address.password === undefined) return [];
        const { user, password } = address;
        const path = unescapeUrl(address.path).replace(/^\/+|\/+$/g, '');
        return { ...address, user, password, host: unescapeUrl(address.host), path, file, line: index + 1 };
      }),
    )
    .map((stored) => ({ ...stored, hostName: parseAddress(`x://${stored.host}`)?.hostName ?? '' }));
}

function filesOf(helper: string, { environment, root, isTrusted }: Place): string[] {
  const home = environment.HOME || homeDirectory(environment);
  const word = /\s--file(?:=|\s+)((?:"[^"]*"|'[^']*'|\\.|[^\s"'\\])+)/.exec(helper)?.[1];
  if (word === undefined)
    return [
      join(home, '.git-credentials'),
      join(environment.XDG_CONFIG_HOME || join(home, '.config'), 'git', 'credentials'),
    ];
  const path = word.replace(
    /^~(?=\/)|'([^']*)'|\\([ "'$\\])|\$\{?(\w+)\}?|"/g,
    (match, quoted?: string, escaped?: string, variable?: string) =>
      match === '~' ? home : (quoted ?? escaped ?? environment[variable ?? ''] ?? ''),
  );
  return [resolve((isTrusted ? root : undefined) ?? '/', path)];
}
