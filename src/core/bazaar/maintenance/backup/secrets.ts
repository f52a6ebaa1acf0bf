/** Settings written afresh from what was parsed, so that no comment, stray line or secret goes along. */
import { parseConfigFile, type ConfigEntry, type ConfigSection } from '../../../support/config-file';
import { limits } from '../../../support/limits';
import { hasSecretWord, withoutUrlPasswords } from '../../../support/safe-text';

export const LOCATION_KEY = /_location$|^(submit|public)_branch$|^default_stack_on$/;
/** Breezy's own settings, but for passwords and command lines. Any other could be a secret, whatever its name. */
const KNOWN_KEYS = new Set([
  ...['parent_location', 'push_location', 'bound_location', 'stacked_on_location', 'upload_location'],
  ...['public_branch', 'submit_branch', 'default_stack_on', 'bound', 'nickname', 'email', 'append_revisions_only'],
  ...['branch.fetch_tags', 'push_strict', 'send_strict', 'calculate_revnos', 'log_format', 'suppress_warnings'],
  ...['create_signatures', 'check_signatures', 'acceptable_keys', 'gpg_signing_key', 'validate_signatures_in_log'],
  ...['submit_to', 'child_submit_to', 'child_submit_format', 'mail_client', 'smtp_server', 'smtp_username'],
  ...['post_commit_to', 'post_commit_sender', 'post_commit_push_pull', 'post_commit_difflimit'],
  ...['upload_auto', 'upload_auto_quiet', 'upload_revid_location', 'bugtracker', 'add.maximum_file_size'],
  ...['transform.orphan_policy', 'repository.fdatasync', 'dirstate.fdatasync'],
]);
const BUG_TRACKER_KEY = /^(bugzilla|trac|bugtracker)_[\w-]+_url$/;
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

const OPTION = /\{([\w.-]+)\}/g;
const MOST_NESTING = 4;
const optionsIn = (value = ''): string[] => [...value.matchAll(OPTION)].map(([, name = '']) => name);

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
  /** The names of the others that were left out. */
  readonly unknown: readonly string[];
}

export interface Cleaning {
  /** Gives the value to write for a setting outside the sections. */
  readonly adapt?: (key: string, value: string) => string;
  /** Whether a setting that is not Breezy's stays, unless it looks like a secret. The default is that none does. */
  readonly keeps?: (section: string, entry: ConfigEntry) => boolean;
}

/** A location must work without the settings that it names. One that names a secret stays as it is. */
function filledIn(entry: ConfigEntry, top: ConfigSection, hidden: ReadonlySet<string>): ConfigEntry {
  const fill = (whole: string, name: string): string => {
    const other = top.entries.get(name);
    return other && !hidden.has(name) && cleanValue(other) === other.value ? other.value : whole;
  };
  let { value } = entry;
  for (let depth = 0; depth < MOST_NESTING && value.length < limits.pathLength; depth++)
    value = value.replace(OPTION, fill);
  return { ...entry, value };
}

export function cleanSettings(text: string, { adapt, keeps }: Cleaning = {}): CleanSettings {
  const { top, sections } = parseConfigFile(text);
  const hidden = namedBySecrets([top, ...sections].flatMap(({ entries }) => [...entries.values()]));
  const [lines, secrets, unknown, headers] = [[] as string[], [] as string[], [] as string[], new Set<string>()];
  // Breezy reads no section of these files.
  const isKept = (section: ConfigSection, entry: ConfigEntry): boolean =>
    (section === top && (KNOWN_KEYS.has(entry.key) || BUG_TRACKER_KEY.test(entry.key))) ||
    !!keeps?.(section.name, entry);
  const isLeftOut = (key: string): boolean => {
    const entry = top.entries.get(key);
    return !!entry && (!isKept(top, entry) || hidden.has(key) || cleanValue(entry) === undefined);
  };
  for (const section of [top, ...sections]) {
    const name = withoutLogins(section.name);
    // Two names may have differed only in a password.
    const isSecret = headers.has(name) || name.includes('\0') || (!name.includes('/') && SECRET_NAME.test(name));
    headers.add(name);
    const start = lines.length;
    for (const written of section.entries.values()) {
      const { key, isList } = written;
      const isLocation = KNOWN_KEYS.has(key) && LOCATION_KEY.test(key);
      const entry = isLocation && optionsIn(written.value).some(isLeftOut) ? filledIn(written, top, hidden) : written;
      const clean = isSecret || hidden.has(key) ? undefined : cleanValue(entry);
      const shown = /^[\w.-]{1,64}$/.test(key) ? key : 'a setting';
      if (clean !== entry.value) secrets.push(shown);
      if (clean === undefined) continue;
      // Breezy fails on a setting that names an absent one.
      if (!isKept(section, written) || optionsIn(clean).some(isLeftOut)) {
        unknown.push(shown);
        continue;
      }
      const value = (section === top ? adapt?.(key, clean) : undefined) ?? clean;
      lines.push(`${quoted(key)} = ${isList && value === written.value ? value : quoted(value)}`);
    }
    if (section !== top && lines.length > start)
      lines.splice(start, 0, `[${/^[[\s"']|[\]\s#]/.test(name) ? `"${name}"` : name}]`);
  }
  return { text: lines.map((line) => `${line}\n`).join(''), secrets, unknown };
}
