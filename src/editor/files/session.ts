/** What every command on file locks works with. */
import * as vscode from 'vscode';
import type { TreeLocks, WatchedRepository } from '../../core/doors/file-locks';
import { showProgress } from '../commands/progress';
import type { Context } from '../state/context';
import type { FilesModel } from './model';
import type { ResultPages } from './result-pages';

export interface Session extends Context {
  readonly files: FilesModel;
  readonly resultPages: ResultPages;
}

export type FileCommand = (session: Session, argument: unknown, selection?: unknown) => Promise<void>;

/** The hosts of the repository's own remotes need no question. One that only a committed file names does. */
export async function askConsent({ consent }: Session, { tree }: WatchedRepository): Promise<void> {
  for (const { url, needsConsent } of tree.servers) if (needsConsent) await consent.ask(url);
}

/** A command acts on what the server says now, and may ask for a login to hear it. */
export async function readAfresh(session: Session, repository: WatchedRepository): Promise<TreeLocks> {
  await askConsent(session, repository);
  return showProgress(vscode.l10n.t('Reading file locks'), ({ signal }) =>
    repository.read({ interactive: true, signal }),
  );
}
