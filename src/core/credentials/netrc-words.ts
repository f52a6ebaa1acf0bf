/** The words of a netrc file. A backslash escapes only inside double quotes, so `CORP\ada` is as written. */

export interface Word {
  readonly text: string;
  /** One-based. */
  readonly line: number;
  readonly startsLine: boolean;
  readonly quoted: boolean;
  /** Its quote is not closed, or text follows the closing quote. */
  readonly malformed: boolean;
}

const UNESCAPED: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };
const ESCAPED: Readonly<Record<string, string>> = { '\n': 'n', '\r': 'r', '\t': 't' };

export function quoteWord(text: string): string {
  if (/^[^\s"#\\\p{Cc}]+$/u.test(text)) return text;
  return `"${text.replace(/["\\\n\r\t]/g, (character) => `\\${ESCAPED[character] ?? character}`)}"`;
}

export class NetrcWords {
  private readonly lines: readonly string[];
  private row = 0;
  private column = 0;

  constructor(text: string) {
    this.lines = text.split('\n');
  }

  /** @param isValue A value on its keyword's line may start with `#`. Anywhere else that starts a comment. */
  next(isValue = false): Word | undefined {
    for (; this.row < this.lines.length; this.row++, this.column = 0) {
      const line = this.lines[this.row] ?? '';
      const startsLine = this.column === 0;
      // Of a quoted word, only the quote: a line of them would be scanned to its end for each.
      const bare = /"|\S+/g;
      bare.lastIndex = this.column;
      const match = bare.exec(line);
      if (!match || (match[0].startsWith('#') && (startsLine || !isValue))) continue;
      this.column = bare.lastIndex;
      const word = { text: match[0], line: this.row + 1, startsLine, quoted: false, malformed: false };
      return match[0].startsWith('"') ? { ...word, quoted: true, ...this.readQuoted(line, match.index + 1) } : word;
    }
    return undefined;
  }

  peek(distance = 1, isValue = false): Word | undefined {
    const { row, column } = this;
    let word: Word | undefined;
    for (let count = 0; count < distance; count++) word = this.next(isValue);
    Object.assign(this, { row, column });
    return word;
  }

  /** The lines after this one, up to a blank line. */
  linesUntilBlank(): string[] {
    const first = ++this.row;
    while (this.lines[this.row]?.trim()) this.row++;
    this.column = 0;
    return this.lines.slice(first, this.row);
  }

  private readQuoted(line: string, start: number): Pick<Word, 'text' | 'malformed'> {
    let end = start;
    while (end < line.length && line[end] !== '"') end += line[end] === '\\' ? 2 : 1;
    this.column = end + 1;
    const text = line
      .slice(start, end)
      .replace(/\\(["\\nrt])/g, (_escape, character: string) => UNESCAPED[character] ?? character);
    return { text, malformed: end >= line.length || /\S/.test(line.charAt(end + 1)) };
  }
}
