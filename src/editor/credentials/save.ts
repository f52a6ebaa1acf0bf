import { l10n } from 'vscode';
import type { TypedLogin } from '../../core/doors/credentials';
import type { Context } from '../state/context';
import { serverOf } from '../state/credential-stores';
import type { Actions } from '../ui/messages';

/** Saves a password, and says so if a file's would be used instead. */
export async function saveLogin(
  { keeper, stores, messages }: Context,
  { query, user, password }: TypedLogin,
  actions?: Actions,
): Promise<void> {
  const { scheme, host, port } = query;
  await stores.saved.save({ scheme, host, port, user }, password);
  const { source, section } = await keeper.credentials.resolve(query, undefined, { askTools: false });
  if (source !== 'authentication.conf') return messages.brief(l10n.t('Saved the password of {0}', user));
  const message = l10n.t(
    'The password is saved, but section [{0}] of authentication.conf comes first for {1}.',
    section ?? '',
    serverOf(query),
  );
  messages.info(message, actions);
}
