import * as vscode from 'vscode';
import type { FileLock, FileLockTree } from '../../core/doors/file-locks';
import { Alarm, LockkeeperError } from '../../core/doors/support';
import type { Context } from '../state/context';
import { settings } from '../ui/settings';
import { innermost, translate, type Alias } from './aliases';
import { pathIn } from './listing';
import { Repository } from './repository';
import { dueAt } from './schedule';

/** A lock, and the work tree that it was listed for. */
export interface Entry {
  readonly repository: Repository;
  readonly lock: FileLock;
}

/** What the Locked Files view, the badges and the warnings draw from. The Locks view's model knows nothing of it. */
export class FilesModel {
  private readonly changed = new vscode.EventEmitter<void>();
  private readonly locksChanged = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  /** Leaves out the polls that find nothing new. */
  readonly onDidChangeLocks = this.locksChanged.event;
  aliases: readonly Alias[] = [];
  /** Settles when the workspace's folders and their work trees are known. */
  ready: Promise<unknown> = Promise.resolve();
  private readonly byRoot = new Map<string, Repository>();
  private readonly alarm = new Alarm(() => this.readDue());
  private disposed = false;

  constructor(private readonly context: Pick<Context, 'keeper' | 'consent'>) {}

  /** Also those that show no sign of locks. */
  get all(): Repository[] {
    return [...this.byRoot.values()];
  }

  get shown(): Repository[] {
    return this.all.filter(({ standing }) => standing.wanted).sort((one, other) => (one.root < other.root ? -1 : 1));
  }

  /** Reads the configuration of the work tree that has this path. It contacts no server. */
  async find(path: string): Promise<Repository | undefined> {
    const tree = await this.context.keeper.fileLocks.find(path, this.access());
    return tree && this.admit(tree);
  }

  /** As `find`, with an error where there is none. */
  async open(path: string): Promise<Repository> {
    return this.admit(await this.context.keeper.fileLocks.open(path, this.access()));
  }

  keepOnly(isKept: (repository: Repository) => boolean): void {
    const dropped = this.all.filter((repository) => !isKept(repository));
    for (const repository of dropped) {
      repository.stop();
      this.byRoot.delete(repository.root);
    }
    if (dropped.length > 0) this.update(true);
  }

  /** Where a file that the editor names lies, if its repository uses locks. It does no I/O. */
  placeOf(uri: vscode.Uri): { repository: Repository; path: string } | undefined {
    if (uri.scheme !== 'file') return undefined;
    const file = translate(this.aliases, uri.fsPath, 'real');
    const repository = innermost(this.byRoot.values(), ({ root }) => root, file);
    if (!repository?.standing.wanted) return undefined;
    return { repository, path: pathIn(repository.root, file) };
  }

  entryOf(uri: vscode.Uri): Entry | undefined {
    const place = this.placeOf(uri);
    const lock = place?.repository.heard?.listing.lockOn(place.path);
    return place && lock && { repository: place.repository, lock };
  }

  uriOf(file: string): vscode.Uri {
    return vscode.Uri.file(translate(this.aliases, file, 'given'));
  }

  /** Call it when the focus or the interval changes. */
  replan(): void {
    this.alarm.clear();
    const next = this.all.reduce((soonest, repository) => Math.min(soonest, dueOf(repository)), Infinity);
    if (next < Infinity && !this.disposed) this.alarm.within(next - Date.now());
  }

  dispose(): void {
    this.disposed = true;
    this.alarm.clear();
    for (const repository of this.all) repository.stop();
    this.changed.dispose();
    this.locksChanged.dispose();
  }

  /** Every way to a tree leads through here, and opening one runs Git. */
  private access(): { mayContact: (url: string) => boolean } {
    requireTrust();
    return { mayContact: this.context.consent.mayContact };
  }

  private admit(tree: FileLockTree): Repository {
    const repository = this.byRoot.get(tree.root) ?? new Repository(tree, (differ) => this.update(differ));
    this.byRoot.set(tree.root, repository);
    repository.adopt(tree);
    return repository;
  }

  private readDue(): void {
    for (const repository of this.all) if (dueOf(repository) <= Date.now()) void repository.readQuietly();
    this.replan();
  }

  private update(locksDiffer: boolean): void {
    if (locksDiffer) this.locksChanged.fire();
    this.changed.fire();
    this.replan();
  }
}

function dueOf({ standing }: Repository): number {
  if (!standing.wanted) return Infinity;
  const { isTrusted: trusted } = vscode.workspace;
  return dueAt(standing, { trusted, focused: vscode.window.state.focused, pollMs: settings.filePollMs() });
}

export function requireTrust(): void {
  if (vscode.workspace.isTrusted) return;
  throw new LockkeeperError(
    'consent-required',
    vscode.l10n.t('File locks are not read or changed in Restricted Mode. Trust this workspace first.'),
  );
}
