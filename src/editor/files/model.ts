import * as vscode from 'vscode';
import { FileLockMonitor, pathFrom, type FileLock, type WatchedRepository } from '../../core/doors/file-locks';
import { translate, type Alias } from './aliases';

/** The monitor of file locks, with files under the editor's names. The view, the badges and the warnings draw from it. */
export class FilesModel extends FileLockMonitor {
  aliases: readonly Alias[] = [];
  /** The ids of the locks that this window is releasing, or has released. */
  readonly letGo = new WeakMap<WatchedRepository, Set<string>>();
  /** Settles when the workspace's folders and their work trees are known. */
  ready: Promise<unknown> = Promise.resolve();

  /** Leaves out the polls that find nothing new. */
  onDidChangeLocks(listener: () => void): vscode.Disposable {
    return this.onDidChange((locksDiffer) => locksDiffer && listener());
  }

  /** Where a file lies, if its repository uses locks. It does no I/O. */
  placeOf(uri: vscode.Uri): { repository: WatchedRepository; path: string } | undefined {
    const file = this.fileOf(uri);
    const repository = uri.scheme === 'file' ? this.at(file) : undefined;
    return repository && { repository, path: pathFrom(repository.root, file) };
  }

  entryOf(uri: vscode.Uri): { repository: WatchedRepository; lock: FileLock } | undefined {
    const place = this.placeOf(uri);
    const lock = place?.repository.heard?.listed.lockOn(place.path);
    return place && lock && { repository: place.repository, lock };
  }

  fileOf(uri: vscode.Uri): string {
    return translate(this.aliases, uri.fsPath, 'real');
  }

  uriOf(file: string): vscode.Uri {
    return vscode.Uri.file(translate(this.aliases, file, 'given'));
  }
}
