/**
 * Hears of changes through the watcher that the editor has on the workspace anyway. On Windows a handle on a directory
 * stops those above it from being renamed, so a watcher of ours inside a repository could break Git itself.
 */
import { realpathSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import picomatch from 'picomatch/posix';
import * as vscode from 'vscode';
import { isWithin } from '../core/doors/locations';
import {
  systemWatchers,
  unwatched,
  type ChangeListener,
  type Watch,
  type Watchers,
  type WatchRequest,
} from '../core/doors/monitor';
import { Emitter, type Logger } from '../core/doors/support';
import { NewFolders } from './new-folders';

interface Folder {
  /** As the editor names it, and with links resolved, as the core does. */
  readonly given: string;
  readonly real: string;
  /** Whether `files.watcherExclude` silences a path in it. By default that includes parts of `.git` and `.hg`. */
  readonly isSilent: (path: string) => boolean;
}

interface Subscriber {
  readonly request: WatchRequest;
  readonly listener: ChangeListener;
  /** Set where the editor tells nothing. */
  own?: Watch;
}

/** Windows and macOS report a name as it is on disk, which need not be how it was asked for. */
const keyOf = (path: string): string => (process.platform === 'linux' ? path : path.toLowerCase());

export class WorkspaceWatchers implements Watchers {
  private readonly subscribers = new Map<string, Subscriber[]>();
  private readonly resources: vscode.Disposable[];
  /** Linux's watchers hold no handle. Elsewhere, what the editor does not watch is polled. */
  private readonly system: Watchers | undefined;
  private readonly newFolders = new NewFolders();
  private readonly stirred = new Emitter<string>();
  private folders: Folder[] | undefined;
  readonly onDidStir = this.stirred.subscribe;

  constructor(logger: Logger) {
    const watcher = vscode.workspace.createFileSystemWatcher('**');
    this.system = process.platform === 'linux' ? systemWatchers(logger) : undefined;
    this.resources = [
      watcher,
      watcher.onDidCreate((uri) => this.tell(uri, 'created')),
      watcher.onDidDelete((uri) => this.tell(uri, 'deleted')),
      watcher.onDidChange((uri) => this.tell(uri, 'changed')),
      vscode.workspace.onDidChangeWorkspaceFolders(() => this.reassign()),
      vscode.workspace.onDidChangeConfiguration(
        (event) => event.affectsConfiguration('files.watcherExclude') && this.reassign(),
      ),
    ];
  }

  watch(request: WatchRequest, onChange: ChangeListener): Watch {
    const listener: ChangeListener = (path, moved) => {
      if (!request.skip) this.stirred.emit(request.path);
      onChange(path, moved);
    };
    const [subscriber, key]: [Subscriber, string] = [{ request, listener }, keyOf(request.path)];
    if (this.system) this.newFolders.noteWatch(key);
    this.assign(subscriber);
    this.subscribers.set(key, [...(this.subscribers.get(key) ?? []), subscriber]);
    return {
      get failed() {
        return subscriber.own?.failed ?? false;
      },
      covers: (path) => {
        const isCovered = !subscriber.own && this.isHeard(path);
        // Whoever asks will rely on it, as on a watch of their own.
        if (isCovered && this.system) this.newFolders.noteWatch(path);
        return isCovered;
      },
      renew: () => subscriber.own?.renew(),
      dispose: () => {
        const others = this.subscribers.get(key)?.filter((each) => each !== subscriber) ?? [];
        if (others.length > 0) this.subscribers.set(key, others);
        else this.subscribers.delete(key);
        subscriber.own?.dispose();
      },
    };
  }

  dispose(): void {
    for (const resource of this.resources) resource.dispose();
  }

  private assign(subscriber: Subscriber): void {
    const { request, listener } = subscriber;
    // A location is watched for the names that it skips, which are those of control directories.
    const sought = [...(request.skip?.filter((name) => /^\.\w+$/.test(name)) ?? []), 'lock'];
    const isHeard = sought.every((name) => this.isHeard(request.path + sep + name));
    subscriber.own?.dispose();
    subscriber.own = isHeard ? undefined : (this.system?.watch(request, listener) ?? unwatched);
  }

  private isHeard(path: string): boolean {
    this.folders ??= readFolders();
    if (this.newFolders.contain(path)) return false;
    return this.folders.some(({ real, isSilent }) => isWithin(keyOf(path), keyOf(real), sep) && !isSilent(path));
  }

  private reassign(): void {
    this.folders = undefined;
    for (const subscriber of [...this.subscribers.values()].flat()) {
      const wasHeard = !subscriber.own;
      this.assign(subscriber);
      if (wasHeard !== !subscriber.own || subscriber.request.skip) subscriber.listener(subscriber.request.path, true);
    }
  }

  /** Gives what is watched in a new folder to the system's watchers. */
  private takeOver(folder: string): void {
    for (const [path, subscribers] of this.subscribers) {
      for (const subscriber of isWithin(path, folder, sep) ? subscribers : []) {
        this.assign(subscriber);
        subscriber.listener(path, true);
      }
    }
  }

  private tell({ fsPath, scheme }: vscode.Uri, kind: 'created' | 'changed' | 'deleted'): void {
    const folder = this.folders?.find(({ given }) => isWithin(keyOf(fsPath), keyOf(given), sep));
    if (!folder || scheme !== 'file') return;
    const path = join(folder.real, fsPath.slice(folder.given.length));
    const mayBeReplaced = !!this.system && this.newFolders.noteEvent(path, kind);
    const moved = kind !== 'changed' || mayBeReplaced;
    if (mayBeReplaced) this.takeOver(path);
    for (
      let directory = path, depth = 0;
      directory.length >= folder.real.length;
      directory = dirname(directory), depth++
    ) {
      for (const { request, listener } of this.subscribers.get(keyOf(directory)) ?? [])
        if (depth === 0 ? moved : depth === 1 || request.recursive)
          listener(join(request.path, path.slice(directory.length)), moved);
      if (directory === dirname(directory)) break;
    }
  }
}

function readFolders(): Folder[] {
  const folders = (vscode.workspace.workspaceFolders ?? []).filter(({ uri }) => uri.scheme === 'file');
  return folders.flatMap(({ uri }) => {
    const excluded =
      vscode.workspace.getConfiguration('files', uri).get<Record<string, unknown>>('watcherExclude') ?? {};
    // A pattern for a folder silences all that is in it.
    const patterns = Object.keys(excluded).flatMap((pattern) =>
      excluded[pattern] === true && pattern ? [pattern, `${pattern}/**`] : [],
    );
    try {
      const real = realpathSync.native(uri.fsPath);
      // As one expression, since a large scan asks about thousands of paths.
      const silent = RegExp(patterns.map((each) => picomatch.makeRe(each, { dot: true }).source).join('|') || '(?!)');
      const isSilent = (path: string, posix = path.replaceAll(sep, '/')): boolean =>
        silent.test(posix.slice(real.length + 1)) || silent.test(posix);
      return { given: uri.fsPath, real, isSilent };
    } catch {
      // A folder that has gone is watched by nobody, and its scan says so.
      return [];
    }
  });
}
