/**
 * Reads and writes netrc. After a mistake, all up to the next entry is passed over, so that a password never
 * joins another machine. Errors never quote the file: a stray word may be half of a password.
 */
import { normaliseText } from '../support/text';
import { LockkeeperError } from '../support/errors';
import { NetrcWords, quoteWord, type Word } from './netrc-words';

export interface NetrcMacro {
  readonly name: string;
  readonly lines: readonly string[];
}

export interface NetrcEntry {
  /** Null for `default`. */
  readonly machine: string | null;
  readonly login?: string;
  readonly password?: string;
  readonly account?: string;
  readonly macros: readonly NetrcMacro[];
}

export interface Netrc {
  /** Those before the first entry. */
  readonly macros: readonly NetrcMacro[];
  readonly entries: readonly NetrcEntry[];
}

export interface NetrcError {
  /** One-based. */
  readonly line: number;
  readonly cause: string;
}

export interface ParsedNetrc extends Netrc {
  readonly entries: readonly (NetrcEntry & { readonly line: number })[];
  readonly errors: readonly NetrcError[];
}

type Field = 'login' | 'password' | 'account';
type Draft = { machine: string | null; line: number; macros: NetrcMacro[] } & Partial<Record<Field, string>>;

const FIELDS = new Map<string, Field>([
  ['login', 'login'],
  ['user', 'login'],
  ['password', 'password'],
  ['passwd', 'password'],
  ['account', 'account'],
]);
/** Other programs write these. As in curl, they are accepted and not matched. */
const IGNORED = ['protocol', 'port'];
const MAX_ERRORS = 100;
const CAUSES = {
  unknown:
    'A word here is not machine, default, login, password, account, protocol, port or macdef. Correct it, or put a value with spaces in double quotes.',
  quote: 'A quoted value here does not end properly. Close the quote, and write a quote inside it as \\".',
  missing: 'A keyword here has no value. Add the value, or remove the keyword.',
  outside: 'This belongs to no entry. Put "machine HOST" before it.',
  repeated: 'The entry above already has this keyword. Start each login with its own "machine HOST".',
  empty: 'This entry has no login or password. Add them, or put a value with spaces in double quotes.',
};

export function parseNetrc(text: string): ParsedNetrc {
  return new Parser(new NetrcWords(normaliseText(text))).parse();
}

function keywordOf(word: Word | undefined): string {
  return word === undefined || word.quoted ? '' : word.text.toLowerCase();
}

function isKeyword(word: Word): boolean {
  return FIELDS.has(keywordOf(word)) || ['machine', 'default', 'macdef'].includes(keywordOf(word));
}

class Parser {
  private readonly macros: NetrcMacro[] = [];
  private readonly entries: Draft[] = [];
  private readonly errors: NetrcError[] = [];
  private entry: Draft | undefined;
  private macroOwner = this.macros;
  private recovering = false;

  constructor(private readonly words: NetrcWords) {}

  parse(): ParsedNetrc {
    for (let word = this.words.next(); word; word = this.words.next()) {
      if (this.recovering && !this.resumesAt(word)) continue;
      const keyword = keywordOf(word);
      const field = FIELDS.get(keyword);
      if (field) this.readField(word, field);
      else if (keyword === 'machine' || keyword === 'default') this.readEntry(word);
      else if (IGNORED.includes(keyword) && this.entry) this.readValue(word);
      else if (keyword === 'macdef') this.readMacro(word);
      // At the start of a line it is most likely a misspelt "machine", and the entry above is sound.
      else this.fail(word, 'unknown', word.startsLine);
    }
    this.closeEntry();
    return {
      macros: this.macros,
      entries: this.entries,
      errors: this.errors.sort((left, right) => left.line - right.line),
    };
  }

  /** Within a broken line, a keyword may be just a word of a passphrase. */
  private resumesAt(word: Word): boolean {
    const keyword = keywordOf(word);
    if (word.startsLine) return isKeyword(word) && !FIELDS.has(keyword);
    const afterName = keyword === 'machine' ? this.words.peek(2) : undefined;
    return afterName?.line === word.line && FIELDS.has(keywordOf(afterName));
  }

  private readEntry(word: Word): void {
    const isDefault = keywordOf(word) === 'default';
    // Otherwise the rest of this machine's login would be offered to every host.
    if (
      isDefault &&
      !word.startsLine &&
      this.entry &&
      (this.entry.login === undefined || this.entry.password === undefined)
    ) {
      return this.fail(word, 'unknown', false);
    }
    const previous = this.entry;
    this.closeEntry();
    const machine = isDefault ? null : this.readValue(word);
    if (machine === undefined) {
      // It was the last word of an unquoted password, so that password is cut short.
      if (!word.startsLine && previous && previous === this.entries.at(-1)) this.entries.pop();
      return;
    }
    this.entry = { machine, line: word.line, macros: [] };
    this.macroOwner = this.entry.macros;
    this.recovering = false;
  }

  private readField(word: Word, field: Field): void {
    const { entry } = this;
    if (!entry) return this.fail(word, 'outside', false);
    if (entry[field] !== undefined) return this.fail(word, 'repeated', word.startsLine || entry.line === word.line);
    const value = this.readValue(word);
    if (value !== undefined) entry[field] = value;
  }

  private readMacro(word: Word): void {
    const name = this.words.peek()?.line === word.line ? this.words.next(true) : undefined;
    if (!name) this.fail(word, 'missing', word.startsLine);
    const lines = this.words.linesUntilBlank();
    if (name) this.macroOwner.push({ name: name.text, lines });
    this.closeEntry();
  }

  private readValue(keyword: Word): string | undefined {
    const value = this.words.peek(1, true);
    if (!value || (value.startsLine && isKeyword(value))) return void this.fail(keyword, 'missing', false);
    this.words.next(true);
    return value.malformed ? void this.fail(value, 'quote', false) : value.text;
  }

  private fail({ line }: Word, cause: keyof typeof CAUSES, keepsEntry: boolean): void {
    this.report(line, cause);
    if (keepsEntry) this.closeEntry();
    this.entry = undefined;
    this.macroOwner = [];
    this.recovering = true;
  }

  private closeEntry(): void {
    const { entry } = this;
    this.entry = undefined;
    if (!entry) return;
    if ((entry.login ?? entry.password ?? entry.account ?? entry.macros[0]) !== undefined) this.entries.push(entry);
    else this.report(entry.line, 'empty');
  }

  private report(line: number, cause: keyof typeof CAUSES): void {
    if (this.errors.length < MAX_ERRORS) this.errors.push({ line, cause: CAUSES[cause] });
  }
}

/** One line for each entry. Comments are not kept. */
export function serialiseNetrc({ macros, entries }: Netrc): string {
  return [...macros.flatMap(macroLines), ...entries.flatMap(entryLines)].map((line) => `${line}\n`).join('');
}

function entryLines(entry: NetrcEntry): string[] {
  const fields = (['login', 'password', 'account'] as const).flatMap((field) => {
    const value = entry[field];
    return value === undefined ? [] : [field, quoteWord(value)];
  });
  const opening = entry.machine === null ? 'default' : `machine ${quoteWord(entry.machine)}`;
  return [[opening, ...fields].join(' '), ...entry.macros.flatMap(macroLines)];
}

function macroLines({ name, lines }: NetrcMacro): string[] {
  // What followed a blank line would be read as entries.
  if (lines.some((line) => line.trim() === '' || /[\r\n]/.test(line))) {
    throw new LockkeeperError(
      'unsupported',
      'A line of a netrc macro cannot be blank or hold a line break. Remove it.',
    );
  }
  return [`macdef ${quoteWord(name)}`, ...lines, ''];
}
