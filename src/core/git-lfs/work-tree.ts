/** What the work tree says about its files, and their modes. */
import { chmod, stat } from 'node:fs/promises';
import type { UnsharedWork } from '../file-locks/file-lock';
import type { Call } from '../support/cancellation';
import { LockkeeperError } from '../support/errors';
import { isTrue, subsectionOf, valueOf } from './config';
import { askGit, inCommandLines } from './git';
import { fileIn, plainFileIn } from './paths';
import type { Repository } from './repository';

const STATUS = ['status', '--porcelain', '-z', '--no-renames', '--untracked-files=all', '--ignore-submodules=all'];
/** The commits of every branch that no remote has. A merge counts for what it changed itself. */
const UNPUSHED = [
  ...[
    '-c',
    'log.follow=false',
    'log',
    '--format=',
    '--name-only',
    '-z',
    '--no-renames',
    '--no-show-signature',
    '--root',
  ],
  ...['-c', '--full-history', '--ignore-missing', 'HEAD', '--branches', '--not', '--remotes'],
];

export async function lockableAmong(
  { root, environment }: Repository,
  paths: readonly string[],
  { signal }: Call,
): Promise<Set<string>> {
  const input = paths.flatMap((path) => (fileIn(root, path) === undefined ? [] : `./${path}\0`)).join('');
  if (!input) return new Set();
  const output = await askGit(['check-attr', '-z', '--stdin', 'lockable'], {
    environment,
    repository: root,
    input,
    signal,
  });
  const answers = [...output.matchAll(/\.\/([^\0]*)\0lockable\0([^\0]*)\0/g)];
  return new Set(answers.flatMap(([, path = '', value]) => (value === 'set' || value === 'true' ? [path] : [])));
}

export async function lockableBelow(repository: Repository, folder: string, call: Call): Promise<Set<string>> {
  const { root, environment } = repository;
  const list = [
    '--literal-pathspecs',
    'ls-files',
    '-z',
    '--cached',
    '--others',
    '--exclude-standard',
    '--',
    `./${folder}`,
  ];
  const output = await askGit(list, { environment, repository: root, signal: call.signal });
  return lockableAmong(repository, output.split('\0'), call);
}

export async function unsharedWorkOn(
  repository: Repository,
  paths: readonly string[],
  { signal }: Call,
): Promise<Map<string, UnsharedWork>> {
  const { root, environment } = repository;
  const wanted = new Set(paths.filter((path) => fileIn(root, path) !== undefined));
  const settings = ['--literal-pathspecs', ...withoutUntrustedFilters(repository)];
  const work = new Map<string, UnsharedWork>();
  for (const group of inCommandLines([...wanted])) {
    const ask = async (command: readonly string[]): Promise<string[]> =>
      (await askGit([...settings, ...command, '--', ...group], { environment, repository: root, signal })).split('\0');
    const [changed, committed] = await Promise.all([ask(STATUS), ask(UNPUSHED)]);
    for (const path of committed) work.set(path, 'unpushed');
    for (const entry of changed) work.set(entry.slice('XY '.length), 'uncommitted');
  }
  return new Map([...work].filter(([path]) => wanted.has(path)));
}

/** Without its filter a file may seem changed, which errs towards a warning. */
function withoutUntrustedFilters({ config, isTrusted }: Repository): string[] {
  if (isTrusted) return [];
  // Even the person's own git-lfs filter runs the extensions that the repository names.
  const names = new Set(config.filter(({ key }) => key.startsWith('filter.')).map(({ key }) => subsectionOf(key)));
  if ([...names].some((name) => name.includes('=')))
    throw new LockkeeperError(
      'bad-configuration',
      'A Git filter with "=" in its name cannot be turned off. Rename it, or trust the folder.',
    );
  return [...names].flatMap((name) =>
    ['clean=', 'process=', 'required=false'].flatMap((rest) => ['-c', `filter.${name}.${rest}`]),
  );
}

export async function makeWritable({ root }: Repository, path: string): Promise<void> {
  await changeMode(root, path, (mode) => mode | 0o200);
}

/** Only lockable files, and only where git-lfs would. */
export async function makeReadOnly(repository: Repository, paths: readonly string[]): Promise<void> {
  const { root, config, environment } = repository;
  const switches = [environment.GIT_LFS_SET_LOCKABLE_READONLY, valueOf(config, 'lfs.setlockablereadonly')];
  if (switches.some((value) => value && !isTrue(value))) return;
  for (const path of await lockableAmong(repository, paths, {})) await changeMode(root, path, (mode) => mode & ~0o222);
}

async function changeMode(root: string, path: string, change: (mode: number) => number): Promise<void> {
  const file = await plainFileIn(root, path);
  if (file !== undefined) await chmod(file, change((await stat(file)).mode & 0o7777));
}
