/** Which repositories a process works in. Directories are told by device and inode, which no mount or container changes. */
import { readFile, realpath, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute } from 'node:path';
import type { Family } from '../../machine/family';
import type { Process } from '../../machine/snapshot';
import { thisMachine } from '../../machine/this-machine';
import { decodeText } from '../../support/decode-text';
import { systemCodeOf } from '../../support/errors';
import { limits } from '../../support/limits';
import { localPaths } from '../../support/local-paths';
import { CONTROL } from '../layout/git-directory';
import { CREATES } from './abilities';
import { MOST_WORDS_IN_A_PATH, valuesOf, type GitCommand } from './command';

export interface Workplace {
  /** The git directories whose index and HEAD it uses. */
  readonly own: readonly string[];
  /** Those whose refs, objects and settings it uses. */
  readonly common: readonly string[];
  /** It runs in a git directory, as Git does in a bare repository and at the receiving end of a push. */
  readonly isBare: boolean;
  /** Git moves into its work tree, and a relative path from where it started then leads nowhere. Only its end is left. */
  readonly lostPaths: readonly string[];
  /** It works through FUSE or a network, where the same files have other inodes. */
  readonly isIndirect: boolean;
  /** It may work in others too, which it does not show. */
  readonly isOpenEnded?: boolean;
}

/** Gives `undefined` where nothing is there. Any other failure leaves the workplace unknown. */
async function look(path: string): Promise<{ id: string; isFile: boolean; size: number } | undefined> {
  try {
    // NTFS's ids are too long for a number.
    const found = await stat(path, { bigint: true });
    return { id: `${found.dev}:${found.ino}`, isFile: found.isFile(), size: Number(found.size) };
  } catch (error) {
    if (/^(ENOENT|ENOTDIR|ENAMETOOLONG|ELOOP|ERR_INVALID_ARG_VALUE)$/.test(systemCodeOf(error) ?? '')) return undefined;
    throw error;
  }
}

export const idOf = async (path: string): Promise<string | undefined> => (await look(path))?.id;

/** The folder that really has it. Windows drops `..` by the text, before any junction or substituted drive is followed. */
export async function parentOf(path: string): Promise<string> {
  return `${localPaths.isWindows ? await realpath(path).catch(() => path) : path}/..`;
}

/** Paths as one process sees them. They are joined but never tidied: only the system knows where `..` leads. */
export class View {
  constructor(
    private readonly root: string,
    readonly directory: string,
  ) {}

  resolve(path: string, base = this.directory): string {
    return isAbsolute(path) ? this.root + path : `${base}/${path}`;
  }

  async pointedTo(file: string, base: string): Promise<string | undefined> {
    const found = await look(file);
    if (!found?.isFile || found.size > limits.recordBytes) return undefined;
    const reference = decodeText(await readFile(file))
      .replace(/^gitdir: /, '')
      .trimEnd();
    // Windows would sign in to any machine that a UNC path names.
    return /^[\\/]{2}|^[\\/]\?\?[\\/]/.test(reference) ? undefined : this.resolve(reference, base);
  }

  /** The git directory that this directory has, or is. */
  async gitDirectoryAt(path: string): Promise<string | undefined> {
    const control = await look(`${path}/${CONTROL}`);
    if (control) return control.isFile ? this.pointedTo(`${path}/${CONTROL}`, path) : `${path}/${CONTROL}`;
    const isOne =
      (await look(`${path}/HEAD`))?.isFile && ((await look(`${path}/objects`)) ?? (await look(`${path}/commondir`)));
    return isOne ? path : undefined;
  }

  /** As GIT_DIR names one: itself, or by a file that leads to it. */
  async gitDirectoryNamed(path: string): Promise<string | undefined> {
    return (await this.pointedTo(path, dirname(path))) ?? this.gitDirectoryAt(path);
  }

  /** As for Git, the nearest decides, so one that works in a submodule does not work in its parent. */
  async gitDirectoryAround(start: string): Promise<string | undefined> {
    let [path, below] = [start, ''];
    for (let depth = 0; depth <= limits.directoryDepth; depth++, path = await parentOf(path)) {
      const here = await look(path);
      if (!here || here.isFile || here.id === below) return undefined;
      const found = await this.gitDirectoryAt(path);
      if (found) return found;
      below = here.id;
    }
    return undefined;
  }
}

function viewOf({ inside }: Process): View | undefined {
  return inside?.directory === undefined ? undefined : new View(inside.root ?? '', inside.directory);
}

/** Gives `undefined` if the process cannot be looked into. */
export async function workplaceOfGit(
  git: Process,
  command: GitCommand,
  family: Family,
  splitsArguments = false,
): Promise<Workplace | undefined> {
  const view = viewOf(git);
  if (!view) return undefined;
  const variables = git.inside?.variables ?? {};
  const words = splitsArguments ? (git.commandLine ?? []) : command.options;
  const asOption = valuesOf('--git-dir', words, splitsArguments);
  const named = asOption.length > 0 ? asOption.slice(splitsArguments ? 0 : -1) : [variables.GIT_DIR ?? []].flat();
  // A Git that has left its repository's directory still tells its editor or hook where that is.
  const handedOn = family
    .childrenOf(git)
    .flatMap(({ inside }) => inside?.variables?.GIT_DIR ?? [])
    .filter((path) => isAbsolute(path));
  const indices = [git, ...family.childrenOf(git)].flatMap(({ inside }) => inside?.variables?.GIT_INDEX_FILE ?? []);
  const settings = command.subcommands.includes('config')
    ? [
        ...['-f', '--file'].map((option) => valuesOf(option, command.operands, splitsArguments)),
        variables.GIT_CONFIG ?? [],
      ].flat()
    : [];
  const given = [...named, ...handedOn, ...[...indices, ...settings].map((path) => dirname(path))];
  const found = await Promise.all(given.map((path) => view.gitDirectoryAt(view.resolve(path))));

  const creates = command.subcommands.some((name) => CREATES.includes(name));
  if (creates)
    found.push(
      ...(await Promise.all(
        targetsOf(command, splitsArguments).map((path) => view.gitDirectoryAt(view.resolve(path))),
      )),
    );
  const isFound = named.some((_, place) => found[place]);
  const isElsewhere = command.subcommands.join() === 'clone' || (isFound && named.some((path) => isAbsolute(path)));
  const around = isElsewhere ? undefined : await view.gitDirectoryAround(view.directory);
  // A plain `.git` would fit every repository. It is the one around, or one that is yet to be made.
  const isLost = (path: string): boolean => !isAbsolute(path) && !(path === CONTROL && (around ?? creates));
  const lostPaths = named.filter((path, place) => !found[place] && isLost(path));
  // `ps` puts such marks in place of what it cannot print.
  const isGarbled = (path: string): boolean => splitsArguments && /[?\\^\uFFFD]|M-/.test(path);
  const isOpenEnded =
    !found.some(Boolean) && [...given, ...(creates ? command.operands.slice(-1) : [])].some(isGarbled);
  return { ...(await describe(view, [...found, around], lostPaths, variables.GIT_COMMON_DIR)), isOpenEnded };
}

/** The last word, and the names that a clone takes from its source. */
function targetsOf({ operands }: GitCommand, splitsArguments: boolean): string[] {
  const words = operands.map((word) => word.replace(/^--[\w-]+=/, ''));
  const counts = Array.from({ length: splitsArguments ? MOST_WORDS_IN_A_PATH : 1 }, (_, count) => count + 1);
  const last = counts.map((count) => words.slice(-count).join(' '));
  // A source gives its name only where no target follows it.
  const sources = words.filter((_, at) => operands[at + 1]?.startsWith('-'));
  const names = [...sources, ...last]
    .map((word) => basename(word.replace(/\/?(\.git)?\/?$/, '').replaceAll(':', '/')))
    .filter(Boolean);
  return [
    ...new Set([
      ...valuesOf('--separate-git-dir', operands, splitsArguments),
      ...last,
      ...names.flatMap((name) => [name, `${name}.git`]),
    ]),
  ];
}

/**
 * A program with Git built in need not stand in its repository, so every path that it shows is a clue. Only one that
 * was started in a repository is taken to keep to those: an IDE that is started from the home folder opens any.
 */
export async function workplaceOfEmbedder(
  process: Process,
  family: Family,
  opensAny: boolean,
): Promise<Workplace | undefined> {
  const view = viewOf(process);
  if (!view) return undefined;
  const used = process.inside?.files.flatMap(({ path }) => /^.*\.git(?=[\\/])/s.exec(path)?.[0] ?? []) ?? [];
  const words = process.commandLine?.slice(1) ?? [];
  const mentioned = [...words, ...words.flatMap((word) => word.match(/\/[^\s'":;,)]+/g) ?? [])].slice(0, 100);
  const starts = [
    view.directory,
    ...family.childrenOf(process).flatMap(({ inside }) => inside?.directory ?? []),
    ...[...new Set([...used, ...mentioned])]
      .filter((path) => !/^[\\/]{2}/.test(path))
      .map((path) => view.resolve(path)),
  ];
  const found = await Promise.all(starts.map((path) => view.gitDirectoryAround(path)));
  const isAtHome = (await idOf(view.directory)) === (await idOf(homedir()));
  return { ...(await describe(view, found, [])), isOpenEnded: opensAny && (found[0] === undefined || isAtHome) };
}

async function describe(
  view: View,
  found: readonly (string | undefined)[],
  lostPaths: string[],
  namedCommon?: string,
): Promise<Workplace> {
  const own = [...new Set(found)].filter((path) => path !== undefined);
  const mains = await Promise.all(own.map(async (path) => (await view.pointedTo(`${path}/commondir`, path)) ?? path));
  if (namedCommon) mains.push(view.resolve(namedCommon));
  // Refs and objects may be links into another repository.
  const holding = mains.flatMap((path) => ['refs', 'objects'].map((part) => parentOf(`${path}/${part}`)));
  const common = [...mains, ...(await Promise.all(holding))];
  const ids = async (paths: readonly string[]): Promise<string[]> =>
    (await Promise.all(paths.map(idOf))).filter((id) => id !== undefined);
  const disks = await Promise.all(own.map((path) => thisMachine.diskOf(path)));
  return {
    own: await ids(own),
    common: await ids(common),
    isBare: own.includes(view.directory),
    lostPaths,
    isIndirect: disks.some((disk) => disk?.reach === 'shared'),
  };
}
