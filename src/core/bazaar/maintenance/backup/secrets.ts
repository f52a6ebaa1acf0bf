/** Settings written afresh from what was parsed, so that no comment, stray line or secret goes along. */
import { parseConfigFile, type ConfigEntry, type ConfigFile } from '../../../support/config-file';
import { hasSecretWord, withoutUrlPasswords } from '../../../support/safe-text';

export const LOCATION_KEY = /_location$|^(submit|public)_branch$|^default_stack_on$/;
const SECRET_NAME =
  /pass(word|wd|phrase)|secret|token|credential|cookie|authorization|(api|access|private)[-_. ]?key|(?<![a-z])(pass|pwd?|auth)(?![a-z])/i;

/** A user's name as long as this one is a token. */
const TOKEN_AS_USER = /(https?:\/\/)[^\s/@]{20,8192}@/gi;

export function withoutLogins(text: string): string {
  // A password may have spaces, and even line ends.
  const spaced = text.replace(/(:\/\/[^\s:/[@]{0,256}):(?!\d{1,5}\s)[^/]{0,1024}@/g, '$1@');
  return withoutUrlPasswords(spaced).replace(TOKEN_AS_USER, '$1');
}

/** In a value that is one location, a password may have any character, and the scheme may be missing. */
const LOGIN = /^((?:\w[\w+]*:\/\/)?[^\s:/[]*):(?!\/\/|\d{1,5}\/).*@/;
const SERVER_KEY = /server|proxy|host/i;

export const cleanLocation = (location: string): string =>
  withoutLogins(/^\w:[\\/]/.test(location) ? location : location.replace(LOGIN, '$1@')).replace(
    /^(\w[\w+]*:\/\/[^?]*)\?(.*)/s,
    (all, place: string, query: string) => (SECRET_NAME.test(query) || hasSecretWord(query) ? place : all),
  );

/** As in `curl -u ada:sesame`, `?token=…` and `password: …`. */
export function mentionsSecret(text: string): boolean {
  const names = text.includes('\n') ? [text] : (text.match(/(?<![\w.-])[\w.-]+["']?\s*(=|:(?!\/\/))/g) ?? []);
  return names.some((name) => SECRET_NAME.test(name)) || hasSecretWord(text.replace(/:\/\/[^\s/:@]{1,19}@/g, '://'));
}

/** Gives `undefined` for a setting that is left out. */
function cleanValue({ key, value, cutByHash }: ConfigEntry): string | undefined {
  // What stands before a `#` in a password is a part of it.
  const isCutLogin = cutByHash && /:\/\/[^\s/:@]*:(?!\d{1,5}\/)[^@]*$/.test(value);
  if (isCutLogin || SECRET_NAME.test(key) || withoutLogins(key) !== key || (key + value).includes('\0'))
    return undefined;
  if (LOCATION_KEY.test(key) && !value.includes('\n')) return cleanLocation(value);
  const clean = SERVER_KEY.test(key) ? cleanLocation(value) : withoutLogins(value);
  return mentionsSecret(clean) ? undefined : clean;
}

const optionsIn = (value = ''): string[] => [...value.matchAll(/\{([\w.-]+)\}/g)].map(([, name = '']) => name);

/** Breezy fills in `{OPTION}`, so a secret can be in the setting that a left-out one names. */
function namedBySecrets(entries: readonly ConfigEntry[]): Set<string> {
  const names = new Set(
    entries.flatMap((entry) => optionsIn(entry.value).filter((name) => !optionsIn(cleanValue(entry)).includes(name))),
  );
  for (const name of names)
    for (const { key, value } of entries) if (key === name) for (const next of optionsIn(value)) names.add(next);
  return names;
}

function quoted(text: string): string {
  if (/^[^\s"'#,[]([^\n#,]*[^\s#,])?$/.test(text)) return text;
  const marks = text.includes('\n') ? ['"""'] : ['"', "'", '"""'];
  const mark = marks.find((each) => !text.includes(each) && !text.endsWith(each.charAt(0))) ?? "'''";
  return mark + text + mark;
}

export interface CleanSettings {
  readonly text: string;
  /** The names of the settings that lost a secret, or were left out for one. */
  readonly secrets: readonly string[];
}

/** @param adapt Gives the value to write for a setting outside the sections, or `undefined` to leave it out. */
export function cleanSettings(
  text: string,
  adapt: (key: string, value: string) => string | undefined = (_, value) => value,
): CleanSettings {
  const { top, sections }: ConfigFile = parseConfigFile(text);
  const hidden = namedBySecrets([top, ...sections].flatMap(({ entries }) => [...entries.values()]));
  const [lines, secrets, headers] = [[] as string[], [] as string[], new Set<string>()];
  for (const section of [top, ...sections]) {
    const name = withoutLogins(section.name);
    // Two names may have differed only in a password.
    const isSecret = headers.has(name) || name.includes('\0') || (!name.includes('/') && SECRET_NAME.test(name));
    headers.add(name);
    if (section !== top && !isSecret) lines.push(`[${/^[[\s"']|[\]\s#]/.test(name) ? `"${name}"` : name}]`);
    for (const entry of section.entries.values()) {
      const { key, isList } = entry;
      const clean = isSecret || hidden.has(key) ? undefined : cleanValue(entry);
      if (clean !== entry.value) secrets.push(/^[\w.-]{1,64}$/.test(key) ? key : 'a setting');
      const value = clean !== undefined && section === top ? adapt(key, clean) : clean;
      if (value !== undefined)
        lines.push(`${quoted(key)} = ${isList && value === entry.value ? value : quoted(value)}`);
    }
  }
  return { text: lines.map((line) => `${line}\n`).join(''), secrets };
}
