/** From the words of one call of our `git` to its repository and its plan. */
import { existsSync, realpathSync } from 'node:fs';
import { isAbsolute, relative } from 'node:path';
import type { Environment } from '../../machine/environment';
import { runProgram } from '../../machine/run-program';
import { localPaths } from '../../support/local-paths';
import { CREATES, kindsHeldBy } from '../holder/abilities';
import { parseWords, valuesOf } from '../holder/command';
import { View } from '../holder/workplace';
import { commandsIn, needsOf, planOf, type Need, type Plan } from './plan';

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

/** Gives `undefined` for a command that simply runs. */
export async function jobOf(request: Request, environment: Environment): Promise<Job | undefined> {
  const { options, subcommands, operands } = parseWords(request.words);
  const [typed] = subcommands;
  const folder = valuesOf('-C', options)
    .map(native)
    .reduce((from, to) => (isAbsolute(to) ? to : `${from}/${to}`), native(request.folder));
  const place = typed && (await placeAt(folder, native(valuesOf('--git-dir', options).at(-1) ?? request.gitDirectory)));
  if (!typed || !place) return undefined;
  const isKnown = (name: string): boolean =>
    [`${folder}/${name}`, `${place.common}/refs/heads/${name}`].some(existsSync);

  async function resolve(
    subcommand: string,
    words: readonly string[],
    depth: number,
  ): Promise<Omit<Job, 'place'> | undefined> {
    const isBuiltIn = kindsHeldBy(subcommand) !== undefined || CREATES.includes(subcommand);
    const asked = ['-C', request.folder, ...options, 'config', '--get', `alias.${subcommand}`];
    const answer =
      isBuiltIn || depth > MOST_ALIASES ? undefined : await runProgram(native(request.git), asked, { environment });
    const alias = answer?.outcome === 'exited' ? answer.output.trim() : '';
    if (alias === '') {
      const needs = needsOf(subcommand, words, isKnown);
      return needs && { subcommand, ...planOf(subcommand, words, needs) };
    }
    const isScript = alias.startsWith('!');
    const lines = (isScript ? commandsIn(alias) : [alias.split(/\s+/)]).map((line) => parseWords([...line, ...words]));
    const jobs = await Promise.all(
      lines.map((line) => resolve(line.subcommands[0] ?? 'help', line.operands, depth + 1)),
    );
    if (!isScript || jobs.every((job) => !job)) return jobs[0];
    const needs = [...new Set(jobs.flatMap((job): readonly Need[] => job?.needs ?? []))];
    return { subcommand, needs, readsInput: false, isAtomic: false };
  }
  const job = await resolve(typed, operands, 0);
  return job && { ...job, place };
}
