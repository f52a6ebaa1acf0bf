/** Writes a command for a person's shell. Its words may be other people's text, such as a ref's name. */
import { printable } from '../support/safe-text';

/** `operator` is ours, and goes in as it is. `existing` is the path of a file that is there. */
export type Word = string | { readonly operator: '>' } | { readonly existing: string };
export type Step = readonly Word[];
export type Dialect = 'posix' | 'windows';

const PLAIN = /^[\w./:-][\w./:=+-]*$/;
/** What PowerShell, cmd and Git Bash all take literally between double quotes. They share no escape. */
const PLAIN_IN_QUOTES = /^[\p{L}\p{N}_ ./:=+,@#~^()'*-]+$/u;

function quote(word: string, dialect: Dialect): string | undefined {
  if (PLAIN.test(word)) return word;
  // U+FFFD stands for bytes that were not UTF-8, so the word is not the name.
  if (printable(word, Infinity).includes('\uFFFD') || printable(word, Infinity) !== word) return undefined;
  if (dialect === 'windows') return PLAIN_IN_QUOTES.test(word) ? `"${word}"` : undefined;
  // fish reads a backslash inside single quotes, so those go outside too.
  return `'${word.replace(/['\\]/g, "'\\$&'")}'`;
}

function spell(word: Word, dialect: Dialect): string | undefined {
  if (typeof word === 'string') return quote(word, dialect);
  if ('operator' in word) return dialect === 'posix' ? word.operator : undefined;
  if (dialect === 'windows') return quote(word.existing, dialect);
  // A wildcard stands for a control character, as in the "Icon\r" of macOS. If two files match, mv refuses.
  const parts = word.existing.split(/\p{Cc}/u).map((part) => (part === '' ? '' : quote(part, dialect)));
  return parts.includes(undefined) ? undefined : parts.join('?');
}

/** One line with no control character, or null if some word cannot be written safely. */
export function shellLine(steps: readonly Step[], dialect: Dialect): string | null {
  const spelt = steps.map((step) => step.map((word) => spell(word, dialect)));
  if (steps.length === 0 || spelt.flat().includes(undefined)) return null;
  const lines = spelt.map((words) => words.join(' '));
  // Windows PowerShell has no &&.
  return dialect === 'posix' ? lines.join(' && ') : lines.reduceRight((rest, line) => `${line}; if ($?) { ${rest} }`);
}
