/** Everything about file locks but the commands' names. It is loaded only for a trusted workspace that may have some. */
import * as vscode from 'vscode';
import { isInside, realPath } from '../../core/doors/file-locks';
import { LockkeeperError } from '../../core/doors/support';
import type { Context } from '../state/context';
import { settings } from '../ui/settings';
import { showBadges } from './badges';
import { breakFileLock } from './break';
import { FirstEdits } from './first-edit';
import { lockFile, lockFileWithComment } from './lock';
import { FilesModel } from './model';
import { tellOfNoLocking } from './no-locking';
import { ResultPages } from './result-pages';
import { askConsent, type FileCommand, type Session } from './session';
import { repositoriesOf, rowsOf } from './targets';
import { unlockFile, unlockMyFiles } from './unlock';
import { createFilesView, FILES_VIEW } from './view';
import { watchRepositories } from './watch';
import { pathText } from './wording';

/** Opening a work tree runs a program in it, so nothing starts without trust. */
export function requireTrust(): void {
  if (vscode.workspace.isTrusted) return;
  throw new LockkeeperError(
    'consent-required',
    vscode.l10n.t('File locks are not read or changed in Restricted Mode. Trust this workspace first.'),
  );
}

const refreshFileLocks: FileCommand = async (session, argument) => {
  const repositories = await repositoriesOf(session, typeof argument === 'string' ? argument : undefined);
  await vscode.window.withProgress({ location: { viewId: FILES_VIEW } }, async () => {
    for (const repository of repositories) {
      await askConsent(session, repository)
        .then(() => repository.read({ interactive: true }))
        .catch((error: unknown) => session.messages.failure(error));
    }
  });
};

/** A committed link could lead a server's path out of the tree. */
const openLockedFile: FileCommand = async ({ files }, argument) => {
  const [row] = rowsOf(argument, undefined);
  const path = row?.locks[0]?.path;
  if (!row || path === undefined) return;
  const file = row.repository.tree.fileOf(path);
  if (file === undefined || !isInside(await realPath(file), row.repository.root)) {
    throw new LockkeeperError(
      'outside-base',
      vscode.l10n.t('{0} leads outside the work tree, so it was not opened.', pathText(path)),
    );
  }
  await vscode.commands.executeCommand('vscode.open', files.uriOf(file), { preserveFocus: true });
};

export const commands = {
  lockFile,
  lockFileWithComment,
  unlockFile,
  unlockMyFiles,
  breakFileLock,
  refreshFileLocks,
  openLockedFile,
};

export function start(context: Context): Session {
  const { consent, keeper, messages, own } = context;
  const onFailure = (error: unknown): void => messages.logFailure('Looking for file locks', error);
  const files = own(
    new FilesModel(keeper.fileLocks, { mayContact: consent.mayContact, pollMs: settings.filePollMs, onFailure }),
  );
  // Until some repository uses locks there is no view, no badge, and nobody listens to edits.
  const untilUsed = own(
    files.onDidChange(() => {
      if (files.shown.length === 0) return;
      untilUsed.dispose();
      const watcher = own(vscode.workspace.createFileSystemWatcher('**'));
      createFilesView(context, files, watcher);
      showBadges(context, files);
      tellOfNoLocking(context, files);
      new FirstEdits(context, files, watcher);
    }),
  );
  watchRepositories(context, files, onFailure);
  return { ...context, files, resultPages: own(new ResultPages()) };
}
