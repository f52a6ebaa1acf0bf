/**
 * Reads Breezy's configuration files, which are in ConfigObj's dialect: every value is text, `#` starts
 * a comment, and an unquoted comma makes a list. A bad line becomes a problem and the rest is still read.
 * Problems never quote the file, because it may hold passwords.
 * The `ini` package would alter section names and values, and keeps no line numbers.
 */

export interface ConfigEntry {
  readonly key: string;
  /** One-based. */
  readonly line: number;
  /** Unquoted. A list keeps its commas, which is how Breezy reads every file but authentication.conf. */
  readonly value: string;
  readonly isList: boolean;
  /** A `#` follows the unquoted value with no space between, so it was probably meant as part of it. */
  readonly cutByHash: boolean;
}

export interface ConfigSection {
  readonly name: string;
  readonly line: number;
  readonly entries: Map<string, ConfigEntry>;
  /** One of its lines could not be read. */
  broken: boolean;
}

export interface ConfigProblem {
  readonly line: number;
  readonly message: string;
}

export interface ConfigFile {
  /** The keys before the first section. */
  readonly top: ConfigSection;
  /** In file order. Nested sections are left out: Breezy does not look into them. */
  readonly sections: readonly ConfigSection[];
  readonly problems: readonly ConfigProblem[];
}

type Value = Pick<ConfigEntry, 'value' | 'isList' | 'cutByHash'>;

const MAX_LINE_LENGTH = 16_384;
const MAX_PROBLEMS = 100;

export function parseConfigFile(text: string): ConfigFile {
  const top = newSection('', 0);
  const sections = new Map<string, ConfigSection>();
  const problems: ConfigProblem[] = [];
  const lines = text.split('\n');
  let section = top;
  let depth = 0;

  for (let index = 0; index < lines.length; index++) {
    const line = index + 1;
    const content = (lines[index] ?? '').trim();
    if (content === '' || content.startsWith('#')) continue;
    const fail = (message: string): void => {
      section.broken = true;
      if (problems.length < MAX_PROBLEMS) problems.push({ line, message });
    };
    if (content.length > MAX_LINE_LENGTH) {
      fail(`This line is longer than ${MAX_LINE_LENGTH} characters. Shorten it.`);
      continue;
    }

    const header = parseHeader(content);
    if (header || (content.startsWith('[') && !content.includes('='))) {
      // Keys under a bad header must not join the section before it.
      section = newSection(header?.name ?? '', line);
      if (!header || header.depth > depth + 1) fail('This section header is malformed. Write it as [name].');
      else if (header.depth === 1 && sections.has(header.name)) fail('An earlier section has this name. Rename one.');
      else if (header.depth === 1) sections.set(header.name, section);
      depth = header?.depth ?? depth;
      continue;
    }

    const equals = content.indexOf('=');
    if (equals <= 0) {
      fail('This line is neither a [section] nor key=value. Correct it, or start it with #.');
      continue;
    }
    const key = unquote(content.slice(0, equals).trim());
    const rest = content.slice(equals + 1).trim();
    const long = /^("""|''')/.test(rest) ? parseTripleQuoted(rest, lines, index) : undefined;
    index = long?.lastIndex ?? index;
    const value = long ? long.value : (parseValue(rest) ?? parseQuoted(rest));
    if (!value) fail('This value has a misplaced quote or comma. Put the whole value in quotes.');
    else if (section.entries.has(key)) fail('This key is already set in its section. Remove one.');
    else section.entries.set(key, { key, line, ...value });
  }
  return { top, sections: [...sections.values()], problems };
}

/** Breezy's spellings of yes and no. Anything else gives `undefined`. */
export function parseBoolean(value: string | undefined): boolean | undefined {
  if (/^(true|yes|y|on|1)$/i.test(value ?? '')) return true;
  return /^(false|no|n|off|0)$/i.test(value ?? '') ? false : undefined;
}

function newSection(name: string, line: number): ConfigSection {
  return { name, line, entries: new Map(), broken: false };
}

function parseHeader(content: string): { name: string; depth: number } | undefined {
  const opening = /^[[\s]+/.exec(content)?.[0];
  if (opening === undefined) return undefined;
  const depth = opening.replace(/\s/g, '').length;
  for (const run of content.matchAll(/\][\]\s]*/g)) {
    const name = content.slice(opening.length, run.index).trim();
    const next = content[run.index + run[0].length];
    if (name === '' || (next !== undefined && next !== '#') || (isQuote(name[0]) && unquote(name) === name)) continue;
    return run[0].replace(/\s/g, '').length === depth ? { name: unquote(name), depth } : undefined;
  }
  return undefined;
}

function parseTripleQuoted(rest: string, lines: string[], first: number): { value?: Value; lastIndex: number } {
  const quote = rest.slice(0, 3);
  const parts: string[] = [];
  for (let index = first; index < lines.length; index++) {
    const line = index === first ? rest.slice(3) : (lines[index] ?? '');
    if (!line.includes(quote)) {
      parts.push(line);
      continue;
    }
    const end = findClosing(line, quote, 0, '#');
    const value = [...parts, line.slice(0, end)].join('\n');
    return { value: end < 0 ? undefined : { value, isList: false, cutByHash: false }, lastIndex: index };
  }
  return { lastIndex: lines.length };
}

function parseValue(text: string): Value | undefined {
  let position = 0;
  let isList = false;
  let quoted = false;
  while (position < text.length && text[position] !== '#') {
    const first = text.charAt(position);
    if (first === ',') {
      if (isList || /^,\s*[^\s#]/.test(text)) return undefined;
      return { value: ',', isList: true, cutByHash: false };
    }
    quoted = isQuote(first);
    if (quoted) {
      const end = findClosing(text, first, position + 1, ',#');
      if (end < 0) return undefined;
      position = end + 1;
    }
    while (position < text.length && text[position] !== ',' && text[position] !== '#') position++;
    if (text[position] !== ',') break;
    isList = true;
    position = skipSpace(text, position + 1);
  }
  const written = text.slice(0, position).trimEnd();
  const touchesHash = text[position] === '#' && written.length === position;
  return { value: isList ? written : unquote(written), isList, cutByHash: touchesHash && !quoted };
}

/** What is no list may still be one quoted value with a quote and a comma in it, such as `'a','`. */
function parseQuoted(text: string): Value | undefined {
  const end = isQuote(text[0]) ? findClosing(text, text.charAt(0), 1, '#') : -1;
  return end < 0 ? undefined : { value: text.slice(1, end), isList: false, cutByHash: false };
}

/** A quote closes a value only where the line ends, or one of `followers` comes next. */
function findClosing(text: string, quote: string, from: number, followers: string): number {
  for (let at = text.indexOf(quote, from); at >= 0; at = text.indexOf(quote, at + 1)) {
    const next = text[skipSpace(text, at + quote.length)];
    if (next === undefined || followers.includes(next)) return at;
  }
  return -1;
}

function skipSpace(text: string, from: number): number {
  let position = from;
  while (/\s/.test(text.charAt(position))) position++;
  return position;
}

function isQuote(character: string | undefined): boolean {
  return character === '"' || character === "'";
}

function unquote(text: string): string {
  return text.length >= 2 && isQuote(text[0]) && text[0] === text.at(-1) ? text.slice(1, -1) : text;
}
