import * as vscode from 'vscode';
import { queryFor, type SavedKey } from '../../core/doors/credentials';
import { isUrl, parseLocation, type Location } from '../../core/doors/locations';
import { withTarget, type Command, type CommandTable, type Target } from '../commands/command';
import type { Context } from '../state/context';
import { serverOf } from '../state/credential-stores';
import { inert } from '../ui/inert';
import { showInputBox } from '../ui/prompter';
import { explainShortUrl, showExplanation } from './explanation';
import { CredentialRow } from './nodes';
import { explainRemote, forgetLogin } from './remote-commands';
import { openRow } from './row-commands';
import { saveLogin } from './save';
import { askForUrl, parseAnyUrl, parseServerUrl } from './server-url';

/** A command on a saved password. A file is the person's own to edit, so its entry is opened instead. */
function onSaved(placeholder: string, run: (context: Context, key: SavedKey) => unknown): Command {
  const target: Target<SavedKey> = {
    candidates: ({ stores }) => stores.saved.list(),
    describe: (key) => ({ label: serverOf(key), description: key.user }),
    placeholder,
    none: () => vscode.l10n.t('No credential is saved in the editor.'),
  };
  return (context, argument) => {
    if (!(argument instanceof CredentialRow)) return withTarget(target, run)(context, argument);
    return argument.subject.savedKey ? run(context, argument.subject.savedKey) : openRow(argument);
  };
}

const forgetSaved = onSaved(vscode.l10n.t('Choose the credential to forget'), forgetCredential);

export const credentialCommands: CommandTable = {
  saveCredential: (context, argument) => context.prompter.inTurn(() => saveCredential(context, argument)),
  changePassword: onSaved(vscode.l10n.t('Choose the credential whose password to change'), (context, key) =>
    context.prompter.inTurn(() => changePassword(context, key)),
  ),
  // Delete runs this on any row.
  forgetCredential: (context, row) =>
    (row instanceof CredentialRow && row.subject.login ? forgetLogin : forgetSaved)(context, row),
  explainCredentials: (context, argument) => explainCredentials(context, argument),
  explainCredential: explainRow,
};

async function explainCredentials(context: Context, argument: unknown, value?: string): Promise<void> {
  const title = vscode.l10n.t('Explain Credentials');
  const url = await context.prompter.inTurn(() => askForUrl(title, parseAnyUrl, argument, value));
  if (typeof url === 'string') await explainShortUrl(context, url);
  else if (url) await showExplanation(url);
}

/** An entry that names no scheme is only the start of a URL, for the person to finish. */
async function explainRow(context: Context, row: unknown): Promise<void> {
  const { address, remote, savedKey } = row instanceof CredentialRow ? row.subject : {};
  if (remote) return explainRemote(context, remote);
  if (savedKey) return showExplanation(locationOf(savedKey));
  if (address === undefined || isUrl(address)) return explainCredentials(context, address);
  return explainCredentials(context, undefined, `https://${address}`);
}

function locationOf(key: SavedKey): Location {
  return { ...parseLocation(serverOf(key)), user: key.user };
}

function askForPassword(title: string, prompt: string, value?: string): Promise<string | undefined> {
  const validateInput = (text: string): string | undefined =>
    text === '' ? vscode.l10n.t('Enter a password.') : undefined;
  return showInputBox({ title, prompt: inert(prompt), password: true, value, validateInput });
}

async function changePassword(context: Context, key: SavedKey): Promise<void> {
  const { t } = vscode.l10n;
  const prompt = t('New password of {0} for {1}. This does not change it on the server.', key.user, serverOf(key));
  const password = await askForPassword(t('Change Password'), prompt);
  if (password !== undefined) await saveLogin(context, { query: queryFor(locationOf(key)), user: key.user, password });
}

async function saveCredential(context: Context, argument: unknown): Promise<void> {
  const { t } = vscode.l10n;
  const title = t('Save Credential');
  const location = await askForUrl(title, parseServerUrl, argument);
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
  const password = await askForPassword(title, t('Password of {0} for {1}', user, server), location.password);
  if (password === undefined) return;
  const explain = (): Promise<void> => showExplanation({ ...location, password: undefined });
  await saveLogin(context, { query, user, password }, { [t('Explain')]: explain });
}

async function forgetCredential({ stores, messages }: Context, key: SavedKey): Promise<void> {
  const { t } = vscode.l10n;
  const question = t('Forget the password of {0} for {1}?', key.user, serverOf(key));
  const detail = t('The connections that use it are closed. You are asked for it when the server next needs it.');
  if (!(await messages.confirm(question, [detail], t('Forget')))) return;
  await stores.saved.forget(key);
  messages.brief(t('Forgot the password of {0}', key.user));
}
