/** What every command on file locks works with. */
import * as vscode from 'vscode';
import { showProgress } from '../commands/progress';
import type { Context } from '../state/context';
import type { Listing } from './listing';
import type { FilesModel } from './model';
import type { Repository } from './repository';
import type { ResultPages } from './result-pages';

export interface Session extends Context {
  readonly files: FilesModel;
  readonly resultPages: ResultPages;
}

export type FileCommand = (session: Session, argument: unknown, selection?: unknown) => Promise<void>;

/** The hosts of the repository's own remotes need no question. One that only a committed file names does. */
export async function askConsent({ consent }: Session, { tree }: Repository): Promise<void> {
  for (const { url, needsConsent } of tree.servers) if (needsConsent) await consent.ask(url);
}

/** A command acts on what the server says now, and may ask for a login to hear it. */
export async function readAfresh(session: Session, repository: Repository): Promise<Listing> {
  await askConsent(session, repository);
  return showProgress(vscode.l10n.t('Reading file locks'), ({ signal }) =>
    repository.read({ interactive: true, signal }),
  );
}
