/** An absent key matches anything, so a key that is not understood would widen where a password goes. */
import type { ConfigSection } from '../support/config-file';

export const KNOWN_KEYS = [
  'scheme',
  'host',
  'port',
  'path',
  'user',
  'password',
  'password_encoding',
  'verify_certificates',
  'realm',
  'token',
  'token_scheme',
];

const NARROWING = {
  host: /host|server|machine|domain|addr|site|^ip$|^fqdn$/,
  scheme: /^schem|^proto|^transport/,
  port: /^port|[^a-z]port$/,
  path: /path|prefix|folder|^dir|^repo|^branch|^project|ur[il]s?$|^location/,
} as const;
const HARMLESS = /^(comment|desc|note|label|title|e?mail|user|login|pass|token|verify|realm)/;

export interface MisspeltKey {
  readonly line: number;
  /** The key that the section lacks, and that this one may stand for. */
  readonly meant: string;
}

export function misspeltKeys({ entries }: ConfigSection): MisspeltKey[] {
  const lacking = Object.entries(NARROWING).filter(([name]) => !entries.has(name));
  return [...entries.values()].flatMap(({ key, line, value }) => {
    // `user=ada host=h` on one line.
    if (KNOWN_KEYS.includes(key))
      return !entries.has('host') && /\shost(name)?\s*=/i.test(value ?? '') ? [{ line, meant: 'host' }] : [];
    const word = key.toLowerCase();
    const alike = lacking.find(([name, synonyms]) => synonyms.test(word) || isOneSlipFrom(name, word));
    if (alike?.[0] === 'host' || (!entries.has('host') && alike === undefined && !HARMLESS.test(word)))
      return [{ line, meant: 'host' }];
    return alike ? [{ line, meant: alike[0] }] : [];
  });
}

/** One letter is added, dropped or changed, or two are swapped. */
function isOneSlipFrom(name: string, word: string): boolean {
  let at = 0;
  while (at < name.length && name[at] === word[at]) at++;
  const [right, typed] = [name.slice(at), word.slice(at)];
  return (
    right === typed.slice(1) ||
    right.slice(1) === typed ||
    right.slice(1) === typed.slice(1) ||
    right === typed.charAt(1) + typed.charAt(0) + typed.slice(2)
  );
}
