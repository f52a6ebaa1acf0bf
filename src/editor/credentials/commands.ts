import * as vscode from 'vscode';
import { queryFor, type SavedKey } from '../../core/doors/credentials';
import { withTarget, type CommandTable, type Target } from '../commands/command';
import type { Context } from '../state/context';
import { serverOf } from '../state/credential-stores';
import { inert } from '../ui/inert';
import { showInputBox } from '../ui/prompter';
import { showExplanation } from './explanation';
import { CredentialRow } from './nodes';
import { saveLogin } from './save';
import { askForServerUrl } from './server-url';

const savedCredential: Target<SavedKey> = {
  candidates: ({ stores }, argument) =>
    argument instanceof CredentialRow && argument.savedKey ? [argument.savedKey] : stores.saved.list(),
  describe: (key) => ({ label: serverOf(key), description: key.user }),
  placeholder: () => vscode.l10n.t('Choose the credential to forget'),
  none: () => vscode.l10n.t('No credential is saved in the editor.'),
};

export const credentialCommands: CommandTable = {
  saveCredential: (context, argument) => context.prompter.inTurn(() => saveCredential(context, argument)),
  forgetCredential: withTarget(savedCredential, forgetCredential),
  async explainCredentials({ prompter }, argument) {
    const location = await prompter.inTurn(() => askForServerUrl(vscode.l10n.t('Explain Credentials'), argument));
    if (location) await showExplanation(location);
  },
};

async function saveCredential(context: Context, argument: unknown): Promise<void> {
  const { t } = vscode.l10n;
  const title = t('Save Credential');
  const location = await askForServerUrl(title, argument);
  if (!location) return;
  const query = queryFor(location);
  const server = serverOf(query);
  const user =
    location.user ??
    (
      await showInputBox({
        title,
        prompt: inert(t('User name for {0}', server)),
        validateInput: (text) => (text.trim() === '' ? t('Enter a user name.') : undefined),
      })
    )?.trim();
  if (user === undefined) return;
  const password = await showInputBox({
    title,
    prompt: inert(t('Password of {0} for {1}', user, server)),
    password: true,
    value: location.password,
    validateInput: (text) => (text === '' ? t('Enter a password.') : undefined),
  });
  if (password === undefined) return;
  const explain = (): Promise<void> => showExplanation({ ...location, password: undefined });
  await saveLogin(context, { query, user, password }, { [t('Explain')]: explain });
}

async function forgetCredential({ stores, messages }: Context, key: SavedKey): Promise<void> {
  const { t } = vscode.l10n;
  const question = t('Forget the password of {0} for {1}?', key.user, serverOf(key));
  if (!(await messages.confirm(question, [t('You are asked for it when the server next needs it.')], t('Forget'))))
    return;
  await stores.saved.forget(key);
  messages.brief(t('Forgot the password of {0}', key.user));
}
