/** What the work tree says about its files, and their modes. */
import { chmod, stat } from 'node:fs/promises';
import { inCommandLines } from '../file-locks/command-lines';
import type { UnsharedWork } from '../file-locks/file-lock';
import type { Call } from '../support/cancellation';
import { LockkeeperError } from '../support/errors';
import { isTrue, subsectionOf, valueOf } from './config';
import { askGit } from './git';
import { fileIn, pathIn, plainFileIn } from '../file-locks/server-paths';
import type { Repository } from './repository';

const STATUS = ['status', '--porcelain', '-z', '--no-renames', '--untracked-files=all', '--ignore-submodules=all'];
/** The commits of every branch that no remote has. A merge counts for what it changed itself. */
const UNPUSHED = ['-c', '--full-history', '--ignore-missing', 'HEAD', '--branches', '--not', '--remotes'];
const LOG = ['-c', 'log.follow=false', 'log', '--format=', '--name-only', '-z', '--no-renames', '--no-show-signature'];
const NOT_IGNORED = ['--literal-pathspecs', 'ls-files', '-z', '--cached', '--others', '--exclude-standard'];

/** The part of a `FileLockTree` that needs no server. */
export class WorkTree {
  readonly root: string;

  constructor(readonly repository: Repository) {
    this.root = repository.root;
  }

  async pathOf(file: string): Promise<string> {
    const path = await pathIn(this.root, file);
    // macOS may spell an accent apart from its letter, and Git then joins them.
    return isTrue(valueOf(this.repository.config, 'core.precomposeunicode') ?? '') ? path.normalize('NFC') : path;
  }

  fileOf(path: string): string | undefined {
    return fileIn(this.root, path);
  }

  async lockable(paths: readonly string[], call: Call): Promise<Set<string>> {
    const input = paths.flatMap((path) => (this.fileOf(path) === undefined ? [] : `./${path}\0`)).join('');
    if (!input) return new Set();
    const output = await this.ask(['check-attr', '-z', '--stdin', 'lockable'], call, input);
    const answers = [...output.matchAll(/\.\/([^\0]*)\0lockable\0([^\0]*)\0/g)];
    return new Set(answers.flatMap(([, path = '', value]) => (value === 'set' || value === 'true' ? [path] : [])));
  }

  async lockableBelow(folder: string, call: Call): Promise<Set<string>> {
    return this.lockable((await this.ask([...NOT_IGNORED, '--', `./${folder}`], call)).split('\0'), call);
  }

  async unsharedWork(paths: readonly string[], call: Call): Promise<Map<string, UnsharedWork>> {
    const wanted = new Set(paths.filter((path) => this.fileOf(path) !== undefined));
    const settings = ['--literal-pathspecs', ...withoutUntrustedFilters(this.repository)];
    const work = new Map<string, UnsharedWork>();
    for (const group of inCommandLines([...wanted])) {
      const ask = async (command: readonly string[]): Promise<string[]> =>
        (await this.ask([...settings, ...command, '--', ...group], call)).split('\0');
      const [changed, committed] = await Promise.all([ask(STATUS), ask([...LOG, '--root', ...UNPUSHED])]);
      for (const path of committed) work.set(path, 'unpushed');
      for (const entry of changed) work.set(entry.slice('XY '.length), 'uncommitted');
    }
    return new Map([...work].filter(([path]) => wanted.has(path)));
  }

  /** Only lockable files, and only where git-lfs would. */
  async makeReadOnly(paths: readonly string[]): Promise<void> {
    const { config, environment } = this.repository;
    const switches = [environment.GIT_LFS_SET_LOCKABLE_READONLY, valueOf(config, 'lfs.setlockablereadonly')];
    if (switches.some((value) => value && !isTrue(value))) return;
    for (const path of await this.lockable(paths, {})) await this.changeMode(path, (mode) => mode & ~0o222);
  }

  async changeMode(path: string, change: (mode: number) => number): Promise<void> {
    const file = await plainFileIn(this.root, path);
    if (file !== undefined) await chmod(file, change((await stat(file)).mode & 0o7777));
  }

  private ask(parameters: readonly string[], { signal }: Call, input?: string): Promise<string> {
    return askGit(parameters, { environment: this.repository.environment, repository: this.root, input, signal });
  }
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
