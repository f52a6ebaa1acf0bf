/** Control characters, line separators and the marks that reorder text. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]/gu;

/** Other people's text as one inert line: it can move no cursor and start no line. */
export function printable(text: string, maxLength = 2000): string {
  const cut = text.length > maxLength ? `${text.slice(0, maxLength)}…` : text;
  return cut.replace(UNPRINTABLE, (character) => (/\s/.test(character) ? ' ' : '\uFFFD'));
}

/** JSON that is also safe on a terminal. `JSON.stringify` lets C1 controls and direction marks through. */
export function printableJson(value: unknown): string {
  return JSON.stringify(value, null, 2).replace(UNPRINTABLE, (character) =>
    character === '\n' ? character : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Drops the password from each URL in a text. It errs towards dropping too much. */
export function withoutUrlPasswords(text: string): string {
  if (!text.includes('@')) return text;
  // Word by word: one pattern for all of it would look for the `@` afresh from every `://`.
  return text.replace(/\S+/g, (word) => {
    const at = word.lastIndexOf('@');
    const user = /:\/\/[^:/[]{0,256}(?=:(?!\d{1,5}\/))/.exec(word.slice(0, Math.max(at, 0)));
    return user ? word.slice(0, user.index + user[0].length) + word.slice(at) : word;
  });
}

/** For one word that may be a malformed URL. A password may hold any character, so all up to the last `@` goes. */
export function withoutUserInfo(word: string): string {
  const [slashes, colon, at] = [word.indexOf('://'), word.indexOf(':'), word.lastIndexOf('@')];
  if (slashes >= 0) return at > slashes ? word.slice(0, slashes + '://'.length) + word.slice(at + 1) : word;
  return colon >= 0 && at > colon ? word.slice(0, colon) + word.slice(at) : word;
}

const SECRET_NAME = /pass(word|wd|phrase)?\b|secret|token|authorization|extraheader|api[-_]?key/i;
/** The name of a header that carries a secret, and its colon. */
const SECRET_HEADER = /(?:authorization|cookie|token|api[-_]?key|extraheader=["']?[\w-]{1,64}):(?!\/\/)/i;
/** A credential helper that is a shell's script, which usually prints the password. */
const HELPER_SCRIPT = /^(["']?(?:--config=)?credential\.(?:\S{1,256}\.)?helper=)["']?!/i;
/** The tokens of GitHub, GitLab and Atlassian, which are known by their first letters. */
const KNOWN_TOKEN = /\b(?:gh[pousr]_|github_pat_|gl(?:pat|dt|ptt|rt|cbt|oas)-|ATBB|ATATT|ATCTT)[\w.=-]{16,}/g;

/** A command line for showing. Arguments often carry passwords, in a URL or as an option. */
export function redactCommandLine(commandLine: readonly string[]): string {
  // First whole, for a secret with spaces. Then word by word, for the script of `sh -c`.
  const shown = redactWords(redactWords(commandLine).join(' ').split(/\s/)).join(' ');
  return printable(shown.replace(KNOWN_TOKEN, '***'), 500);
}

/** Whether a text has something that a command line is not shown with. */
export function hasSecretWord(text: string): boolean {
  const words = text.split(/\s+/);
  return text.search(KNOWN_TOKEN) >= 0 || redactWords(words).join(' ') !== words.join(' ');
}

function redactWords(words: readonly string[]): string[] {
  const shown: string[] = [];
  for (let index = 0; index < words.length; index++) {
    const word = words[index] ?? '';
    const safe = redactWord(word, words[index - 1] ?? '', words[index - 2] ?? '');
    shown.push(safe);
    // A word with a space is a whole argument. Any other may be a piece that `ps` or a script has cut from one.
    if (safe !== word && safe.endsWith('***') && !/\s/.test(word)) index = endOfSecret(words, index);
  }
  return shown;
}

/** The last word of a secret that starts at this one. Where that cannot be told, it is the last of all. */
function endOfSecret(words: readonly string[], start: number): number {
  const first = words[start] ?? '';
  const endsAt = (isEnd: (word: string, index: number) => boolean, from: number): number => {
    while (from < words.length && !isEnd(words[from] ?? '', from)) from++;
    return from;
  };
  const script = /(?:^|helper=)["']?!(\w*)/i.exec(first)?.[1];
  // `!f() { ...; }; f` ends with the call.
  if (script !== undefined)
    return endsAt((word, at) => word.replace(/["']$/, '') === script && /\};?$/.test(words[at - 1] ?? ''), start + 1);
  const quote = ['"', "'"].find((mark) => first.split(mark).length % 2 === 0);
  if (quote) return endsAt((word) => word.includes(quote), start + 1);
  if (!SECRET_HEADER.test(first)) return start;
  let value = first.endsWith(':') ? endsAt((word) => word !== '', start + 1) : start;
  const hasScheme = /authorization:/i.test(first) && /(^|:)[a-z][a-z0-9-]{0,19}$/i.test(words[value] ?? '');
  if (hasScheme) value = endsAt((word) => word !== '', value + 1);
  return endsAt((word) => !/[;,]$/.test(word), value);
}

function redactWord(word: string, previous: string, beforePrevious: string): string {
  const isOptionOrKey = /^--?[\w-]+$/.test(previous) || /^[\w-]+\.[^\s=]+$/.test(previous);
  if (isOptionOrKey && SECRET_NAME.test(previous.slice(previous.lastIndexOf('.') + 1))) return '***';
  if (/^credential\.(\S+\.)?helper$/i.test(previous) && /^["']?!/.test(word)) return '***';
  if (previous === '-p' && beforePrevious.endsWith('sshpass')) return '***';
  if (/^-p\S/.test(word)) return '-p***';
  const isLogin = /^(-[uU]|--(proxy-)?user)$/.test(previous) || /^(-[uU]|--(proxy-)?user=)/.test(word);
  if (isLogin && /^[^:]*:(?!\/\/)/.test(word)) return word.replace(/:.*/s, ':***');
  // Within one argument, a URL's password may have spaces.
  const safe = withoutUrlPasswords(word.replace(/^([\w+=-]+:\/\/[^\s:/[]*):[^/]*@/, '$1@'))
    // A token often stands alone where the user's name would.
    .replace(/(https?:\/\/)[^\s/]{1,8192}@/gi, '$1***@')
    // A proxy needs no scheme.
    .replace(/(proxy=[^\s:/@]{1,256}):(?!\/\/)\S{1,256}@/i, '$1@');
  const start = startOfSecret(safe.split(/\s/, 1)[0] ?? '');
  return start === undefined ? safe : `${safe.slice(0, start)}***`;
}

/** Where the value of a secret setting, query parameter or header starts. */
function startOfSecret(word: string): number | undefined {
  const helper = HELPER_SCRIPT.exec(word)?.[1];
  if (helper !== undefined) return helper.length;
  const header = SECRET_HEADER.exec(word);
  const setting = [...word.matchAll(/(?<![\w.-])[\w.-]+=/g)].find(([name]) => SECRET_NAME.test(name));
  const starts = [setting, header].flatMap((match) => (match ? [match.index + match[0].length] : []));
  return starts.length > 0 ? Math.min(...starts) : undefined;
}

/** One line of a report or a plan. */
export const inertLine = (text: string): string => printable(withoutUrlPasswords(text), 8000);
