/**
 * Finds the lines of the ssh config that apply to a host, for a machine without ssh, and the host's spelling.
 * The `ssh-config` package parses, and the walk is ours:
 * its `compute` runs programs, and does not follow Include.
 */
import { readdir } from 'node:fs/promises';
import { dirname, join, parse as parsePath, resolve } from 'node:path';
import { LineType, parse, type Directive, type Line } from 'ssh-config';
import { hasCode, LockkeeperError, messageOf } from '../../support/errors';
import { limits } from '../../support/limits';
import { printable } from '../../support/safe-text';
import { readSshFile } from './files';
import { matchesList, matchesPattern, withCapitalsOf } from './patterns';

export interface HostConfig {
  /** By keyword in lower case. The first value wins, except that identity files add up. */
  readonly values: Map<string, string[]>;
  /** Keywords under a Match that only OpenSSH can decide. */
  readonly undecided: Set<string>;
  /** Why a part could not be understood. */
  readonly problems: string[];
  /** A part is unreadable or past a limit, rather than beyond our understanding. */
  isUnread?: boolean;
  /** The host as the Host lines spell it. URLs lose their case, and ssh minds it. */
  alias: string;
}

export interface ConfigFile {
  readonly path: string;
  /** Where a relative Include starts. */
  readonly base: string;
}

/** OpenSSH's own bounds. */
const INCLUDE_DEPTH = 16;
const IDENTITY_FILES = 100;

const pastLimit = (why: string): LockkeeperError => new LockkeeperError('bad-configuration', why);

export async function readHostConfig(files: readonly ConfigFile[], host: string, home: string): Promise<HostConfig> {
  const config: HostConfig = { values: new Map(), undecided: new Set(), problems: [], alias: host };
  const total = { files: 0, bytes: 0 };

  async function read(file: ConfigFile, isCertain: boolean, depth: number): Promise<void> {
    try {
      if (depth > INCLUDE_DEPTH) throw pastLimit('Include nests too deeply');
      const text = (await readSshFile(file.path)) ?? '';
      // Files that each include the next many times stay within the depth.
      if (++total.files > limits.sshConfigFiles || (total.bytes += text.length) > limits.sshConfigBytes)
        throw pastLimit('Include brings in too much');
      await walk(parse(text), file, isCertain, depth);
    } catch (error) {
      if (hasCode(error, 'bad-configuration')) config.isUnread = true;
      config.problems.push(`${file.path}: ${printable(messageOf(error).replace(/ at .*/s, ''), 400)}`);
    }
  }

  async function walk(lines: readonly Line[], file: ConfigFile, isCertain: boolean, depth: number): Promise<void> {
    for (const line of lines) {
      if (line.type !== LineType.DIRECTIVE || config.problems.length > 0) continue;
      const keyword = line.param.toLowerCase();
      const words = wordsOf(line);
      if ('config' in line) {
        const applies = keyword === 'host' ? matchesList(words, host) : decideMatch(words, host, config);
        const pattern = applies && keyword === 'host' ? words.find((word) => matchesPattern(word, host)) : undefined;
        if (pattern) config.alias = withCapitalsOf(pattern, config.alias);
        if (applies !== false) await walk(line.config, file, isCertain && applies === true, depth);
      } else if (keyword === 'include') {
        for (const word of words) {
          if (/[%$[]|^~[^/\\]/.test(word)) throw new Error(`only OpenSSH can expand "Include ${word}"`);
          const paths = await expandWildcards(
            resolve(
              file.base,
              word.replace(/^~/, () => home),
            ),
          );
          for (const path of paths) {
            await read({ ...file, path }, isCertain, depth + 1);
            if (config.problems.length > 0) return;
          }
        }
      } else if (keyword === 'identityfile' && isCertain) {
        const named = new Set([...(config.values.get(keyword) ?? []), ...words]);
        if (named.size > IDENTITY_FILES) throw pastLimit(`it names more than ${IDENTITY_FILES} identity files`);
        config.values.set(keyword, [...named]);
      } else if (!config.values.has(keyword)) {
        if (isCertain) config.values.set(keyword, words);
        else config.undecided.add(keyword);
      }
    }
  }

  for (const file of files) await read(file, true, 0);
  return config;
}

function wordsOf({ value }: Directive): string[] {
  return (typeof value === 'string' ? [value] : value.map(({ val }) => val)).map((word) =>
    word.replace(/^'(.*)'$/, '$1'),
  );
}

/** Gives `undefined` where the answer takes more than the host's name. */
function decideMatch(words: readonly string[], host: string, { values, undecided }: HostConfig): boolean | undefined {
  const criteria = words.map((word) => word.toLowerCase());
  if (criteria.join() === 'all') return true;
  // A second pass sees a HostName that is set further down.
  if (criteria.some((word) => /^!?(final|canonical|all)$/.test(word)) || undecided.has('hostname')) return undefined;
  const names = new Map([
    ['originalhost', host],
    ['host', values.get('hostname')?.[0]?.replaceAll('%h', host) ?? host],
  ]);
  let verdict: true | undefined = true;
  for (let index = 0; index < criteria.length; index += 2) {
    const [criterion = '', patterns = ''] = criteria.slice(index, index + 2);
    const name = names.get(criterion.replace(/^!/, ''));
    if (name === undefined) verdict = undefined;
    else if (matchesList(patterns.split(','), name) === criterion.startsWith('!')) return false;
  }
  return verdict;
}

async function expandWildcards(pattern: string): Promise<string[]> {
  if (!/[*?]/.test(pattern)) return [pattern];
  const { base } = parsePath(pattern);
  const paths: string[] = [];
  for (const folder of await expandWildcards(dirname(pattern))) {
    const names = await readdir(folder).catch(() => []);
    const matching = names.filter(
      (name) => matchesPattern(base, name) && (base.startsWith('.') || !name.startsWith('.')),
    );
    paths.push(...matching.sort().map((name) => join(folder, name)));
  }
  return paths;
}
