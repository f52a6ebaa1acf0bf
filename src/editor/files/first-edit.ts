/**
 * Speaks up at the first edit of a file that is another's, or that should be locked first. An edit is a tab that gets
 * unsaved changes, or a write by any program that leaves the file different from its commit. A checkout or a pull
 * leaves none so.
 */
import { LRUCache } from 'lru-cache';
import * as vscode from 'vscode';
import { exists, isHalted, type FileLock, type WatchedRepository } from '../../core/doors/file-locks';
import { displayUrl } from '../../core/doors/locations';
import { Alarm, groupBy, oneAtATime } from '../../core/doors/support';
import type { Context } from '../state/context';
import { settings } from '../ui/settings';
import type { FilesModel } from './model';
import { unsavedFiles } from './tabs';
import { FILES_VIEW } from './view';
import { caveats, filesText, heldText, pathText } from './wording';

const { l10n } = vscode;

/** Lets a program finish saving. */
const WRITE_SETTLE_MS = 1000;
/** A list that is older is read again before anything is said. */
const FRESH_MS = 5000;
/** A system changes the mode of a file that it unlocks, and the watcher reports that like a write. */
const UNLOCK_ECHO_MS = 3000;
/** So many writes at once are a build, and the rest of them are passed over. */
const MAX_PENDING = 2000;

interface Edit {
  readonly repository: WatchedRepository;
  readonly file: string;
  readonly path: string;
  readonly inTab: boolean;
}

export class FirstEdits {
  private readonly pending = new Map<string, Edit>();
  /** For each file, the id of the lock that was told of, or null for the offer to lock it. */
  private readonly told = new Map<string, string | null>();
  /** The person's own files, with the time until which a write to each is no news. */
  private readonly own = new Map<string, number>();
  /** Files that need no lock, with the tree that said so. A change of attributes makes a new tree. */
  private readonly ordinary = new LRUCache<string, object>({ max: 10 * MAX_PENDING });
  private readonly inTurn = oneAtATime();
  private readonly alarm = new Alarm(() => void this.inTurn(() => this.flush()));

  constructor(
    private readonly context: Context,
    private readonly model: FilesModel,
    files: vscode.FileSystemWatcher,
  ) {
    const { own } = context;
    const noteTabs = (uris: vscode.Uri[]): void => uris.forEach((uri) => this.note(uri, true));
    own(vscode.window.tabGroups.onDidChangeTabs(({ changed }) => noteTabs(unsavedFiles([...changed]))));
    for (const event of [files.onDidChange, files.onDidCreate]) own(event((uri) => this.note(uri, false)));
    own(vscode.window.onDidChangeWindowState(({ focused }) => focused && this.alarm.within(0)));
    own(model.onDidChangeLocks(() => this.noteOwnLocks()));
    own({ dispose: () => this.alarm.clear() });
    noteTabs(unsavedFiles());
  }

  private note(uri: vscode.Uri, inTab: boolean): void {
    const place = this.model.placeOf(uri);
    const file = place?.repository.tree.fileOf(place.path);
    if (!place || file === undefined || (!inTab && this.pending.size >= MAX_PENDING)) return;
    const { repository, path } = place;
    const lock = repository.heard?.listed.lockOn(path);
    if (lock?.mine || this.told.get(file) === (lock?.id ?? null)) return;
    if (!lock && this.ordinary.get(file) === repository.tree) return;
    if (!inTab && ((this.own.get(file) ?? 0) > Date.now() || this.pending.has(file))) return;
    this.pending.set(file, { repository, file, path, inTab });
    this.alarm.within(inTab ? 0 : WRITE_SETTLE_MS);
  }

  /** Once a file has been locked and given back, its next edit is a first one again. */
  private noteOwnLocks(): void {
    const now = Date.now();
    for (const [file, until] of this.own) {
      if (until === Infinity) this.own.set(file, now + UNLOCK_ECHO_MS);
      else if (until < now) this.own.delete(file);
    }
    for (const { tree, heard } of this.model.shown) {
      for (const { path } of heard?.listed.own ?? []) {
        const file = tree.fileOf(path);
        if (file === undefined) continue;
        this.own.set(file, Infinity);
        this.told.delete(file);
      }
    }
  }

  /** What was saved in another program waits here until the person is back. */
  private async flush(): Promise<void> {
    if (!settings.warnOnEdit()) return this.pending.clear();
    if (!vscode.window.state.focused) return;
    for (const [repository, edits] of groupBy(this.pending.values(), (edit) => edit.repository)) {
      if (!edits.some(({ inTab }) => inTab) && this.isBeingWritten(repository)) {
        this.alarm.within(WRITE_SETTLE_MS);
        continue;
      }
      for (const { file } of edits) this.pending.delete(file);
      await this.consider(repository, edits).catch((error: unknown) =>
        this.context.messages.logFailure('Looking into an edit', error),
      );
    }
  }

  /** Until a checkout has ended, its files look modified. */
  private isBeingWritten({ root }: WatchedRepository): boolean {
    const { keeper, monitor } = this.context;
    return monitor.snapshot.locks.some(
      (lock) =>
        lock.liveness === 'alive' &&
        lock.kind === keeper.fileLocks.habitsOf(lock.system)?.writingKind &&
        displayUrl(lock.root) === root,
    );
  }

  private async consider(repository: WatchedRepository, all: readonly Edit[]): Promise<void> {
    const { tree } = repository;
    const lockOf = ({ path }: Edit): FileLock | undefined => repository.heard?.listed.lockOn(path);
    const lockable = await tree.lockable(pathsOf(all), {});
    for (const { file, path } of all) if (!lockable.has(path)) this.ordinary.set(file, tree);

    const edits = await madeByPerson(
      repository,
      all.filter((edit) => lockable.has(edit.path) || lockOf(edit)),
    );
    if (edits.length === 0) return;
    const { problem, triedAt } = repository;
    if (!isHalted(problem) && Date.now() - triedAt > FRESH_MS) await repository.readQuietly();

    const news = edits.filter((edit) => !lockOf(edit)?.mine && this.told.get(edit.file) !== (lockOf(edit)?.id ?? null));
    for (const edit of news) this.told.set(edit.file, lockOf(edit)?.id ?? null);
    this.warn(
      repository,
      news.flatMap((edit) => lockOf(edit) ?? []),
    );
    this.offer(
      repository,
      news.filter((edit) => !lockOf(edit) && lockable.has(edit.path)),
    );
  }

  private warn(repository: WatchedRepository, locks: readonly FileLock[]): void {
    const [first] = locks;
    if (!first) return;
    const sentences = [
      l10n.t('{0} has been locked by {1}.', pathText(first.path), heldText(first)),
      ...(locks.length > 1 ? [l10n.t('So have {0} more of the files that you changed.', locks.length - 1)] : []),
      l10n.t('Ask them before you go on: your changes may not merge with theirs.'),
      ...caveats(repository),
    ];
    this.context.messages.warn(sentences.join(' '), {
      [l10n.t('Show Locked Files')]: () => vscode.commands.executeCommand(`${FILES_VIEW}.focus`),
    });
  }

  private offer({ heard, problem }: WatchedRepository, edits: readonly Edit[]): void {
    if (edits.length === 0 || problem?.code === 'unsupported') return;
    const uris = edits.map(({ file }) => this.model.uriOf(file));
    const message =
      heard && !problem
        ? l10n.t('Nobody has locked {0}. Lock before you edit, so that others know.', filesText(edits))
        : l10n.t(
            '{0} should be locked before editing, but the server could not be asked who has what.',
            filesText(edits),
          );
    this.context.messages.info(message, {
      [edits.length === 1 ? l10n.t('Lock File') : l10n.t('Lock Files')]: () =>
        vscode.commands.executeCommand('lockkeeper.lockFile', uris[0], uris),
      [l10n.t('Not Now')]: () => undefined,
    });
  }
}

const pathsOf = (edits: readonly Edit[]): string[] => edits.map(({ path }) => path);

async function madeByPerson({ tree }: WatchedRepository, edits: readonly Edit[]): Promise<Edit[]> {
  const written = edits.filter(({ inTab }) => !inTab);
  const work = written.length > 0 ? await tree.unsharedWork(pathsOf(written), {}) : undefined;
  const isEdit = async ({ inTab, path, file }: Edit): Promise<boolean> =>
    inTab || (work?.get(path) === 'uncommitted' && (await exists(file)));
  const verdicts = await Promise.all(edits.map(isEdit));
  return edits.filter((_, index) => verdicts[index]);
}
