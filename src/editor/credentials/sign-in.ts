import * as vscode from 'vscode';
import type { TypedLogin } from '../../core/credentials/logins';
import type { Context } from '../context';
import { needsSignIn } from '../model';
import { serverOf } from './stores';

/** Offers to save what a server has accepted, and reads again the places that waited for a login. */
export function followSignIns({ keeper, monitor, stores, credentialFiles, messages, own }: Context): void {
  const waiting = (): Set<string> =>
    new Set(monitor.snapshot.problems.filter(needsSignIn).map(({ location }) => location));

  /** Never interactive, so a login that is still wrong brings up no prompt. */
  function retry(): void {
    for (const location of waiting()) monitor.retry(location).catch((error: unknown) => messages.failure(error));
  }

  function offerToSave({ query: { scheme, host, port }, user, password }: TypedLogin): void {
    const key = { scheme, host, port, user };
    messages.info(vscode.l10n.t('Save the password of {0} for {1} in the editor?', user, serverOf(key)), {
      [vscode.l10n.t('Save')]: () => stores.saved.save(key, password),
      [vscode.l10n.t('Not Now')]: () => undefined,
    });
  }

  own(keeper.logins.onTypedAccepted(offerToSave));
  own(stores.saved.onDidChange(() => keeper.logins.forget()));
  own(stores.onDidChange(retry));
  own(credentialFiles.onDidChange(retry));
  own(monitor.onDidChange(() => credentialFiles.watchFor('sign-in', waiting().size > 0)));
}
