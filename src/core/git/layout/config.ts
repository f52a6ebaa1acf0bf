/**
 * Git's configuration format. `ini` reads the plain values. It would nest section names at dots and misread
 * quotes and backslashes, which in Git may open anywhere in a value and join lines, so those are read here.
 */
import { unsafe } from 'ini';

const HEADER = /[ \t]*\[([\w-]+)(?:[ \t]+"(?:\\.|[^"\\\n])*"|\.[\w.-]*)?\]/y;
const KEY = /[ \t]*([\w-]+)[ \t]*=/y;
const PLAIN_VALUE = /[\w \t./#;-]*(?=\n|$)/y;
const ESCAPES: Readonly<Partial<Record<string, string>>> = {
  n: '\n',
  t: '\t',
  b: '\b',
  '\n': '',
  '"': '"',
  '\\': '\\',
};

/** The values of a key in every section of one kind. Names compare without case, and a bad line is passed over. */
export function configValues(section: string, key: string, text: string): string[] {
  const values: string[] = [];
  let current: string | undefined;
  let at = 0;
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    const name = pattern.exec(text)?.[1];
    if (name !== undefined) at = pattern.lastIndex;
    return name?.toLowerCase();
  };
  while (at < text.length) {
    current = take(HEADER) ?? current;
    const name = take(KEY);
    const { value, end } = name === undefined ? { value: '', end: at } : readValue(text, at);
    if (current === section && name === key && value !== '') values.push(value);
    at = text.indexOf('\n', end) + 1 || text.length;
  }
  return values;
}

/** Reads up to a comment or the end of the line. */
function readValue(text: string, start: number): { value: string; end: number } {
  PLAIN_VALUE.lastIndex = start;
  const plain = PLAIN_VALUE.exec(text)?.[0];
  if (plain !== undefined) return { value: unsafe(plain), end: start + plain.length };
  let [value, spaces, isQuoted] = ['', '', false];
  let end = start;
  for (; end < text.length && text[end] !== '\n'; end++) {
    const character = text.charAt(end);
    if (!isQuoted && '#;'.includes(character)) break;
    if (!isQuoted && ' \t'.includes(character)) {
      if (value !== '') spaces += character;
      continue;
    }
    [value, spaces] = [value + spaces, ''];
    if (character === '"') isQuoted = !isQuoted;
    else if (character !== '\\') value += character;
    else value += ESCAPES[text.charAt(++end)] ?? `\\${text.charAt(end)}`;
  }
  return { value, end };
}
