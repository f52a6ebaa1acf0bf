import * as vscode from 'vscode';
import type { TypedLogin } from '../../core/doors/credentials';
import type { Context } from '../state/context';
import { serverOf } from '../state/credential-stores';
import { needsSignIn } from '../state/model';
import { saveLogin } from './save';

/** Offers to save what a server has accepted, and reads again the places that waited for a login. */
export function followSignIns(context: Context): void {
  const { keeper, monitor, stores, credentialFiles, messages, own } = context;
  const waiting = (): Set<string> =>
    new Set(monitor.snapshot.problems.filter(needsSignIn).map(({ location }) => location));

  /** Never interactive, so a login that is still wrong brings up no prompt. */
  function retry(): void {
    for (const location of waiting()) monitor.retry(location).catch((error: unknown) => messages.failure(error));
  }

  function offerToSave(login: TypedLogin): void {
    messages.info(vscode.l10n.t('Save the password of {0} for {1} in the editor?', login.user, serverOf(login.query)), {
      [vscode.l10n.t('Save')]: () => saveLogin(context, login),
      [vscode.l10n.t('Not Now')]: () => undefined,
    });
  }

  own(keeper.logins.onTypedAccepted(offerToSave));
  own(stores.saved.onDidChangeLogin(({ key, password }) => keeper.logins.noteSaved(key, password)));
  own(stores.onDidChange(retry));
  own(credentialFiles.onDidChange(retry));
  own(monitor.onDidChange(() => credentialFiles.watchFor('sign-in', waiting().size > 0)));
}
