/** The `rules` file among Breezy's settings can ask for other line ends in a tree than the history has. */
import { join } from 'node:path';
import picomatch from 'picomatch/posix';
import { readLocalFile } from '../../machine/files';
import { parseConfigFile } from '../../support/config-file';
import { decodeText } from '../../support/decode-text';
import { ifPresent, LockkeeperError } from '../../support/errors';
import { limits } from '../../support/limits';
import { printable } from '../../support/safe-text';

/** Gives a file's bytes as the tree should have them. */
export type LineEnds = (path: string, text: Buffer) => Buffer;

export const asCommitted: LineEnds = (_path, text) => text;

export async function readLineEnds(configurationPath: string): Promise<LineEnds> {
  const file = join(configurationPath, 'rules');
  const bytes = await ifPresent(readLocalFile(file, limits.configurationBytes));
  return bytes ? parseLineEnds(decodeText(bytes), file, process.platform) : asCommitted;
}

/** The first section with a matching pattern decides, even if it says nothing of line ends. */
export function parseLineEnds(text: string, file: string, platform: NodeJS.Platform): LineEnds {
  const bad = (line: number, advice: string): LockkeeperError =>
    new LockkeeperError('bad-configuration', `${file}, line ${line}: ${advice}`);
  const { sections, problems } = parseConfigFile(text);
  if (problems[0]) throw bad(problems[0].line, problems[0].message);
  const rules = sections.map(({ name, line, entries }) => {
    if (!name.startsWith('name ')) throw bad(line, 'Write this section as [name PATTERN].');
    const eol = entries.get('eol');
    const style = eol && /^(?:exact|(native|lf|crlf)(?:-with-crlf-in-repo)?)$/.exec(eol.value);
    if (eol && !style) throw bad(eol.line, `Write exact, native, lf or crlf in place of "${printable(eol.value)}".`);
    const end = style?.[1] === 'native' ? (platform === 'win32' ? 'crlf' : 'lf') : style?.[1];
    try {
      const words = [...name.slice('name '.length).matchAll(/"([^"]*)"|'([^']*)'|\S+/g)];
      return { end, patterns: words.map(([word, double, single]) => matcherOf(double ?? single ?? word)) };
    } catch {
      throw bad(line, 'A pattern here cannot be read. Write it more simply.');
    }
  });
  return (path, bytes) => {
    const end = rules.find(({ patterns }) => patterns.some((matches) => matches(path)))?.end;
    if (end === undefined || bytes.includes(0)) return bytes;
    return Buffer.from(bytes.toString('latin1').replace(/\r?\n/g, end === 'lf' ? '\n' : '\r\n'), 'latin1');
  };
}

/** A glob without a slash is for a name in any folder. */
function matcherOf(pattern: string): (path: string) => boolean {
  if (pattern.startsWith('RE:')) {
    const expression = new RegExp(`^(?:${pattern.slice('RE:'.length)})$`);
    return (path) => expression.test(path);
  }
  const glob = pattern.replace(/[\\/]+/g, '/').replace(/(?<=.)\/$/, '');
  const whole = glob.includes('/') ? glob.replace(/^\.?\//, '') : `**/${glob}`;
  // Breezy's globs have no groups or choices, and descend only at `**/`.
  const plain = whole.replace(/[(){}|]/g, '\\$&').replace(/\*\*+$/, '*');
  return picomatch(plain, { dot: true, nonegate: true, noextglob: true, posix: true });
}
