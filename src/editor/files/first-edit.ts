/**
 * Speaks up at the first edit of a file that is another's, or that should be locked first. An edit is a tab that gets
 * unsaved changes, or a write by any program that leaves the file different from its commit. A checkout or a pull
 * leaves none so. It speaks up again when a file that is being worked on becomes another's, or the person's lock goes.
 */
import { setTimeout as delay } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import * as vscode from 'vscode';
import { exists, isHalted, type FileLock, type WatchedRepository } from '../../core/doors/file-locks';
import { displayUrl } from '../../core/doors/locations';
import { Alarm, groupBy, oneAtATime } from '../../core/doors/support';
import type { Context } from '../state/context';
import type { Actions } from '../ui/messages';
import { settings } from '../ui/settings';
import { LostLocks } from './lost-locks';
import type { FilesModel } from './model';
import { unsavedFiles } from './tabs';
import { FILES_VIEW } from './view';
import { caveats, commentText, filesText, heldText, ownerText, pathText } from './wording';

const { l10n } = vscode;

/** Lets a program finish saving. */
const WRITE_SETTLE_MS = 1000;
/** How long a known lock waits for the server's answer, in case it has been released. */
const PATIENCE_MS = 500;
/** A file that keeps being written and is never an edit, such as a log, is passed over for a while. */
const IDLE = { writes: 3, ms: 60_000 };
/** A system changes the mode of a file that it unlocks, and the watcher reports that like a write. */
const UNLOCK_ECHO_MS = 3000;
/** So many writes at once are a build, and the rest of them are passed over. */
const MAX_PENDING = 2000;

interface Edit {
  readonly repository: WatchedRepository;
  readonly file: string;
  readonly path: string;
  readonly inTab: boolean;
  /** It was made earlier, and is looked at again for a new list. */
  readonly wasJustListed: boolean;
}

export class FirstEdits {
  private readonly pending = new Map<string, Edit>();
  /** For each file, the lock that was told of, or null for the offer to lock it. */
  private readonly told = new Map<string, string | null>();
  /** The person's own files, with the time until which a write to each is no news. */
  private readonly own = new Map<string, number>();
  /** Files that were edited. For one that needs no lock, the tree that said so: a change of attributes makes a new one. */
  private readonly edited = new LRUCache<string, { ordinaryIn?: object }>({ max: 10 * MAX_PENDING });
  private readonly idle = new LRUCache<string, number>({ max: 10 * MAX_PENDING, ttl: IDLE.ms });
  private readonly readings = new Map<WatchedRepository, Promise<void>>();
  private readonly lost: LostLocks;
  private readonly inTurn = oneAtATime();
  private readonly alarm = new Alarm(() => void this.inTurn(() => this.flush()));

  constructor(
    private readonly context: Context,
    private readonly model: FilesModel,
    files: vscode.FileSystemWatcher,
  ) {
    const { own } = context;
    this.lost = new LostLocks(model);
    const noteTabs = (uris: vscode.Uri[]): void => uris.forEach((uri) => this.note(uri, true));
    own(vscode.window.tabGroups.onDidChangeTabs(({ changed }) => noteTabs(unsavedFiles([...changed]))));
    for (const event of [files.onDidChange, files.onDidCreate]) own(event((uri) => this.note(uri, false)));
    own(vscode.window.onDidChangeWindowState(({ focused }) => focused && this.alarm.within(0)));
    own(model.onDidChangeLocks(() => this.noteLocks()));
    own({ dispose: () => this.alarm.clear() });
    noteTabs(unsavedFiles());
  }

  private note(uri: vscode.Uri, inTab: boolean, wasJustListed = false): void {
    const place = this.model.placeOf(uri);
    const file = place?.repository.tree.fileOf(place.path);
    if (!place || file === undefined || (!inTab && this.pending.size >= MAX_PENDING)) return;
    const { repository, path } = place;
    const lock = repository.heard?.listed.lockOn(path);
    if (lock?.mine || this.told.get(file) === (lock ? keyOf(lock) : null)) return;
    if (!lock && this.edited.get(file)?.ordinaryIn === repository.tree) return;
    if (!lock && !inTab && (this.idle.get(file) ?? 0) >= IDLE.writes) return;
    if (!inTab && ((this.own.get(file) ?? 0) > Date.now() || this.pending.has(file))) return;
    this.pending.set(file, { repository, file, path, inTab, wasJustListed });
    this.alarm.within(inTab ? 0 : WRITE_SETTLE_MS);
  }

  private noteLocks(): void {
    this.noteOwnLocks();
    // A lost lock comes first, since its notice names the file's new holder too.
    const losses = this.model.shown.map(async (repository) =>
      this.tellOfLoss(repository, await this.lost.take(repository)),
    );
    void Promise.all(losses)
      .catch((error: unknown) => this.context.messages.logFailure('Looking for lost locks', error))
      .then(() => {
        const isLocked = (uri: vscode.Uri): boolean => this.model.entryOf(uri) !== undefined;
        for (const uri of unsavedFiles().filter(isLocked)) this.note(uri, true, true);
        for (const uri of [...this.edited.keys()].map((file) => this.model.uriOf(file)).filter(isLocked))
          this.note(uri, false, true);
      });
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
        if (this.edited.has(file)) this.edited.set(file, {});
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
    const edits = await madeByPerson(repository, all);
    const made = new Set(edits);
    for (const { file } of all.filter((edit) => !made.has(edit))) this.idle.set(file, (this.idle.get(file) ?? 0) + 1);
    if (edits.length === 0) return;
    const { tree } = repository;
    const lockable = await tree.lockable(pathsOf(edits), {});
    for (const { file, path } of edits) this.edited.set(file, { ordinaryIn: lockable.has(path) ? undefined : tree });

    const reading = edits.every(({ wasJustListed }) => wasJustListed) ? Promise.resolve() : this.freshen(repository);
    await Promise.race([reading, delay(PATIENCE_MS)]);
    this.warnOfNew(repository, edits);
    // A server that hangs must not hold up the next edit. Only its answer can say that a file is free.
    void reading.then(() => {
      this.warnOfNew(repository, edits);
      const free = edits.filter(
        ({ file, path }) =>
          lockable.has(path) && !repository.heard?.listed.lockOn(path) && this.told.get(file) !== null,
      );
      for (const { file } of free) this.told.set(file, null);
      this.offer(repository, free);
    });
  }

  private freshen(repository: WatchedRepository): Promise<void> {
    if (isHalted(repository.problem)) return Promise.resolve();
    const reading =
      this.readings.get(repository) ?? repository.readQuietly().finally(() => this.readings.delete(repository));
    this.readings.set(repository, reading);
    return reading;
  }

  private warnOfNew(repository: WatchedRepository, edits: readonly Edit[]): void {
    const locks: FileLock[] = [];
    for (const { file, path } of edits) {
      const lock = repository.heard?.listed.lockOn(path);
      if (!lock || lock.mine || this.told.get(file) === keyOf(lock)) continue;
      this.told.set(file, keyOf(lock));
      locks.push(lock);
    }
    this.warn(repository, locks);
  }

  private tellOfLoss(repository: WatchedRepository, lost: readonly FileLock[]): void {
    const [first] = lost;
    if (!first) return;
    const taken = lost.flatMap(({ path }) => repository.heard?.listed.lockOn(path) ?? []);
    for (const lock of taken) this.told.set(repository.tree.fileOf(lock.path) ?? lock.path, keyOf(lock));
    const sentences = [
      lost.length === 1
        ? l10n.t('Your lock on {0} was broken, or released from another work tree.', pathText(first.path))
        : l10n.t(
            'Your locks on {0} and {1} more were broken, or released from another work tree.',
            pathText(first.path),
            lost.length - 1,
          ),
      adviceAfterLoss(taken[0]),
    ];
    const uris = lost.flatMap(({ path }) => repository.tree.fileOf(path) ?? []).map((file) => this.model.uriOf(file));
    this.context.messages.warn(sentences.join(' '), { ...(taken.length === 0 && lockAction(uris)), ...showFiles() });
  }

  private warn(repository: WatchedRepository, locks: readonly FileLock[]): void {
    const [first] = locks;
    if (!first) return;
    const sentences = [
      l10n.t('{0} has been locked by {1}.', pathText(first.path), heldText(first)),
      ...commentText(first),
      ...(locks.length > 1 ? [l10n.t('So have {0} more of the files that you changed.', locks.length - 1)] : []),
      first.elsewhere
        ? l10n.t('It cannot be committed from here until you unlock it there.')
        : l10n.t('Ask them before you go on: your changes may not merge with theirs.'),
      ...caveats(repository),
    ];
    this.context.messages.warn(sentences.join(' '), showFiles());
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
      ...lockAction(uris),
      [l10n.t('Not Now')]: () => undefined,
    });
  }
}

function adviceAfterLoss(successor: FileLock | undefined): string {
  if (!successor) return l10n.t('Lock again before you go on.');
  const path = pathText(successor.path);
  return successor.elsewhere
    ? l10n.t('Another work tree of yours has {0} now.', path)
    : l10n.t('{0} has {1} now. Ask them before you go on.', ownerText(successor), path);
}

const showFiles = (): Actions => ({
  [l10n.t('Show Locked Files')]: () => vscode.commands.executeCommand(`${FILES_VIEW}.focus`),
});

const lockAction = (uris: readonly vscode.Uri[]): Actions => ({
  [uris.length === 1 ? l10n.t('Lock File') : l10n.t('Lock Files')]: () =>
    vscode.commands.executeCommand('lockkeeper.lockFile', uris[0], uris),
});

/** An id alone may come again from another server. */
const keyOf = ({ id, owner, since }: FileLock): string => JSON.stringify([id, owner, since]);

const pathsOf = (edits: readonly Edit[]): string[] => edits.map(({ path }) => path);

async function madeByPerson({ tree }: WatchedRepository, edits: readonly Edit[]): Promise<Edit[]> {
  const written = edits.filter(({ inTab }) => !inTab);
  const work = written.length > 0 ? await tree.unsharedWork(pathsOf(written), {}) : undefined;
  const isEdit = async ({ inTab, path, file }: Edit): Promise<boolean> =>
    inTab || (work?.get(path) === 'uncommitted' && (await exists(file)));
  const verdicts = await Promise.all(edits.map(isEdit));
  return edits.filter((_, index) => verdicts[index]);
}
