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

/** A command line for showing. Arguments often carry passwords, in a URL or as an option. */
export function redactCommandLine(commandLine: readonly string[]): string {
  // First whole, for a secret with spaces. Then word by word, for the script of `sh -c`.
  return printable(redactWords(redactWords(commandLine).join(' ').split(/\s/)).join(' '), 500);
}

function redactWords(words: readonly string[]): string[] {
  return words.map((word, index) => {
    const previous = words[index - 1] ?? '';
    if (/^--?[\w-]+$/.test(previous) && SECRET_NAME.test(previous)) return '***';
    if (previous === '-p' && words[index - 2]?.endsWith('sshpass')) return '***';
    if (/^-p\S/.test(word)) return '-p***';
    const isLogin = /^(-[uU]|--(proxy-)?user)$/.test(previous) || /^(-[uU]|--(proxy-)?user=)/.test(word);
    if (isLogin && /^[^:]*:(?!\/\/)/.test(word)) return word.replace(/:.*/s, ':***');
    const [, name] = /^([^=\s]*)[=]/.exec(word) ?? [];
    if (name !== undefined && !name.includes('://') && SECRET_NAME.test(name)) return `${name}=***`;
    // Within one argument, a URL's password may have spaces.
    const safe = withoutUrlPasswords(word.replace(/^([\w+=-]+:\/\/[^\s:/[]*):[^/]*@/, '$1@'));
    // A token often stands alone where the user's name would.
    return safe.replace(/(https?:\/\/)[^\s/]{1,8192}@/g, '$1***@');
  });
}
