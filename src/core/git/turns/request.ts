/** From the words of one call of our `git` to its repository and its plan. */
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { isAbsolute, relative } from 'node:path';
import type { Environment } from '../../machine/environment';
import { runProgram } from '../../machine/run-program';
import { localPaths } from '../../support/local-paths';
import { CREATES, kindsHeldBy } from '../holder/abilities';
import { parseWords, valuesOf } from '../holder/command';
import { View } from '../holder/workplace';
import { commandsIn, needsOf, planOf, REFRESHERS, type Need, type Plan } from './plan';

export interface Request {
  readonly pid: number;
  /** The tickets of the commands that started it. */
  readonly under: readonly string[];
  readonly folder: string;
  readonly gitDirectory: string;
  readonly hasOwnIndex: boolean;
  /** The user traces Git, and we leave that trace to them. */
  readonly isTraced: boolean;
  readonly git: string;
  readonly words: readonly string[];
}

/** Real paths. */
export interface Place {
  readonly own: string;
  readonly common: string;
  /** `own`, from `common`. */
  readonly tree: string;
}

export interface Job extends Plan {
  readonly place: Place;
  readonly subcommand: string;
}

const MOST_ALIASES = 10;

/** Git Bash writes `C:\x` as `/c/x`. */
const native = (path: string): string => (localPaths.isWindows ? path.replace(/^\/([a-z])(\/|$)/i, '$1:/') : path);

export async function placeAt(folder: string, gitDirectory = ''): Promise<Place | undefined> {
  const view = new View('', folder);
  const found = gitDirectory
    ? await view.gitDirectoryNamed(view.resolve(gitDirectory))
    : await view.gitDirectoryAround(folder);
  if (found === undefined) return undefined;
  const own = realpathSync.native(found);
  const common = realpathSync.native((await view.pointedTo(`${own}/commondir`, own)) ?? own);
  return { own, common, tree: relative(common, own).replaceAll('\\', '/') };
}

export function branchAt({ own }: Place): string | undefined {
  try {
    return /^ref: refs\/heads\/(\S+)/.exec(readFileSync(`${own}/HEAD`, 'utf8'))?.[1];
  } catch {
    return undefined;
  }
}

/** Gives `undefined` for a command that simply runs, and `peek` for an alias of one of the `REFRESHERS`. */
export async function jobOf(request: Request, environment: Environment): Promise<Job | 'peek' | undefined> {
  const { options, subcommands, operands } = parseWords(request.words);
  const [typed] = subcommands;
  const folder = valuesOf('-C', options)
    .map(native)
    .reduce((from, to) => (isAbsolute(to) ? to : `${from}/${to}`), native(request.folder));
  const place = typed && (await placeAt(folder, native(valuesOf('--git-dir', options).at(-1) ?? request.gitDirectory)));
  if (!typed || !place) return undefined;
  const isKnown = (name: string): boolean =>
    [`${folder}/${name}`, `${place.common}/refs/heads/${name}`].some(existsSync);

  async function setting(...question: readonly string[]): Promise<string> {
    const asked = ['-C', request.folder, ...options, 'config', ...question];
    const answer = await runProgram(native(request.git), asked, { environment });
    return answer.outcome === 'exited' ? answer.output.trim() : '';
  }
  // Then a branch's first push writes the settings, as with -u.
  const setsUpstream = async (): Promise<boolean> =>
    (await setting('--bool', 'push.autoSetupRemote')) === 'true' &&
    (await setting('--get', `branch.${branchAt(place)}.merge`)) === '';

  async function resolve(
    subcommand: string,
    words: readonly string[],
    depth: number,
  ): Promise<Omit<Job, 'place'> | 'peek' | undefined> {
    if (REFRESHERS.includes(subcommand)) return 'peek';
    const isBuiltIn = kindsHeldBy(subcommand) !== undefined || CREATES.includes(subcommand);
    const alias = isBuiltIn || depth > MOST_ALIASES ? '' : await setting('--get', `alias.${subcommand}`);
    if (alias === '') {
      const implied = subcommand === 'push' && (await setsUpstream()) ? ['-u'] : [];
      const needs = needsOf(subcommand, [...implied, ...words], isKnown);
      return needs && { subcommand, ...planOf(subcommand, words, needs) };
    }
    const isScript = alias.startsWith('!');
    const lines = (isScript ? commandsIn(alias) : [alias.split(/\s+/)]).map((line) => parseWords([...line, ...words]));
    const jobs = await Promise.all(
      lines.map((line) => resolve(line.subcommands[0] ?? 'help', line.operands, depth + 1)),
    );
    if (!isScript) return jobs[0];
    const writers = jobs.filter((job) => typeof job === 'object');
    if (writers.length === 0) return undefined;
    const needs = [...new Set(writers.flatMap((job): readonly Need[] => job.needs))];
    return { subcommand, needs, readsInput: false, isAtomic: false };
  }
  const job = await resolve(typed, operands, 0);
  return typeof job === 'object' ? { ...job, place } : job;
}
