/**
 * The netrc entry that Git's curl sends. Its rules differ from one release to the next, so curl is shown a copy with
 * a stand-in for every word, in a rehearsal. No secret is written or sent.
 */
import { writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { readCredentialFile, type CredentialFile } from '../../credentials/credential-file';
import { parseNetrc } from '../../credentials/netrc';
import { homeDirectory, type Environment } from '../../machine/environment';
import { basic, userFields, type Address } from './address';
import { NO_LOGIN, type Candidate, type Notes } from './answer';
import { LOOPBACK, rehearse, URL_USER } from './rehearsal';
import { inScratchFolder, spotAt, withOnly, type Pairs } from './place';

interface Word {
  readonly text: string;
  readonly file: string;
  /** Of the `machine` or `default` before it. */
  readonly entry: { readonly line: number; readonly isDefault: boolean };
}

export interface NetrcLogins {
  readonly sent?: Candidate;
  /** It comes from a `default` entry, and so was not kept for this server. */
  readonly isDefault: boolean;
  readonly others: Candidate[];
  /** As the rehearsal showed. */
  readonly dropsUser: boolean;
}

const KEYWORD = /^(machine|default|login|password|account|macdef)$/i;
const ESCAPES: Partial<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };

/** @param settings Those of Git's that bear on when curl reads the file. */
export async function netrcLogins(
  environment: Environment,
  address: Address,
  settings: Pairs,
  notes: Notes,
  signal?: AbortSignal,
): Promise<NetrcLogins> {
  const home = environment.HOME || homeDirectory(environment);
  const paths = { '.netrc': join(home, '.netrc'), _netrc: join(home, '_netrc'), named: environment.NETRC };
  const files = new Map<string, CredentialFile>();
  for (const [name, path] of Object.entries(paths)) {
    const file = path ? await readCredentialFile(resolve(path)) : undefined;
    if (file?.failure) notes.warnings.push(file.failure);
    if (file?.exists) files.set(name, file);
  }
  const mayApply = [...files.values()].some(({ text }) =>
    [address.hostName, 'default'].some((word) => text.toLowerCase().includes(word)),
  );
  if (!mayApply && !address.user) return { isDefault: false, others: [], dropsUser: false };

  const words = new Map<string, Word>();
  const {
    user: userWord,
    password: passwordWord,
    dropsUser,
  } = await inScratchFolder(async (folder) => {
    for (const [name, file] of files)
      await writeFile(join(folder, name), disguise(file, address, words), { mode: 0o600 });
    const named = files.has('named') ? { NETRC: join(folder, 'named') } : {};
    return rehearse({ ...withOnly(environment, folder, settings), ...named }, Boolean(address.user), signal);
  });
  const secret = words.get(passwordWord ?? '');
  const user = userWord === URL_USER ? address.user : (words.get(userWord ?? '')?.text ?? userWord);
  const sent = secret && candidate(user ?? '', secret.text, secret.file, secret.entry.line);

  const others: Candidate[] = [];
  for (const { path, text } of new Map([...files.values()].map((file) => [file.path, file])).values()) {
    for (const { machine, login = '', password, line } of parseNetrc(text).entries) {
      const isHosts = machine?.toLowerCase() === address.hostName;
      if (password === undefined || (!isHosts && machine?.toLowerCase() !== address.host.toLowerCase())) continue;
      if (secret?.file === path && secret.entry.line === line && secret.text === password) continue;
      const other = candidate(login, password, path, line);
      others.push({ ...other, isUnreachable: !sent });
      if (!isHosts)
        notes.warnings.push(`The entry in ${other.login.origin} names a port, so Git's curl never matches it.`);
      else notes.steps.push(`Git's curl passes over the entry in ${other.login.origin}.`);
    }
  }
  return { sent, isDefault: secret?.entry.isDefault ?? false, others, dropsUser };
}

function candidate(user: string, password: string, file: string, line: number): Candidate {
  const spot = spotAt(file, line);
  return {
    login: { ...NO_LOGIN, ...userFields(user, password), password, source: 'netrc', ...spot },
    removal: `Remove the entry in ${spot.origin}`,
    authorization: basic(user, password),
  };
}

/** It keeps the keywords, the spacing, and each word's `#` or quotes. */
function disguise({ path, text }: CredentialFile, { hostName, user }: Address, words: Map<string, Word>): string {
  let entry = { line: 1, isDefault: false };
  let previous = '';
  const lines = text.split('\n').map((row, index) =>
    row.replace(/"((?:\\.|[^"\\])*)"|[^ \t\r]+/g, (raw, quoted?: string) => {
      const value = quoted?.replace(/\\(.)/g, (_, letter: string) => ESCAPES[letter] ?? letter) ?? raw;
      const isSecret = previous === 'password';
      const isValue = isSecret || previous === 'login';
      previous = isValue || /^\s*#/.test(row) ? '' : value.toLowerCase();
      if (previous === 'machine' || previous === 'default')
        entry = { line: index + 1, isDefault: previous === 'default' };
      if (!isValue && KEYWORD.test(value)) return raw;
      let standIn = `${/^[#"]/.exec(quoted === undefined ? raw : '')?.[0] ?? ''}w${words.size}`;
      if (!isValue && value.toLowerCase() === hostName) standIn = LOOPBACK;
      else if (!isSecret && value === user) standIn = URL_USER;
      const word = { text: value, file: path, entry };
      words.set(standIn, word);
      if (quoted === undefined) return standIn;
      // An old curl takes the quotes as part of the word.
      words.set(`"${standIn}"`, { ...word, text: raw });
      return `"${standIn}"`;
    }),
  );
  return lines.join('\n');
}
