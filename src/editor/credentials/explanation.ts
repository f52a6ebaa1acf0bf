/** The document of Explain Credentials. Its URI holds the question without any password, so it survives a reload. */
import * as vscode from 'vscode';
import { queryFor, type Resolution } from '../../core/doors/credentials';
import { formatUrl, parseLocation, type Location } from '../../core/doors/locations';
import { printable } from '../../core/doors/support';
import type { Context } from '../state/context';
import { inert } from '../ui/inert';
import { showPage } from '../ui/show-page';

const SCHEME = 'lockkeeper-credentials';
const MASK = '********';
const WITH_PASSWORD = 'with-password';

export async function showExplanation(location: Location): Promise<void> {
  const fragment = location.password === undefined ? '' : WITH_PASSWORD;
  const uri = vscode.Uri.from({
    scheme: SCHEME,
    path: `/Credentials for ${inert(location.host, 100)}`,
    query: formatUrl(location),
    fragment,
  });
  await showPage(uri);
}

export function provideExplanations({ keeper, stores, credentialFiles, own }: Context): void {
  const changed = own(new vscode.EventEmitter<vscode.Uri>());
  const open = (): vscode.TextDocument[] =>
    vscode.workspace.textDocuments.filter(({ uri, isClosed }) => uri.scheme === SCHEME && !isClosed);
  const update = (): void => open().forEach(({ uri }) => changed.fire(uri));

  async function provideTextDocumentContent({ query: url, fragment }: vscode.Uri): Promise<string> {
    credentialFiles.watchFor('explanation', true);
    const query = queryFor(parseLocation(url));
    const resolution = fragment === WITH_PASSWORD ? keeper.credentials.resolve(query, MASK) : keeper.logins.find(query);
    return explain(url, await resolution);
  }

  own(
    vscode.workspace.registerTextDocumentContentProvider(SCHEME, {
      onDidChange: changed.event,
      provideTextDocumentContent,
    }),
  );
  own(stores.onDidChange(update));
  own(credentialFiles.onDidChange(update));
  own(vscode.workspace.onDidCloseTextDocument(() => credentialFiles.watchFor('explanation', open().length > 0)));
}

function explain(
  url: string,
  { user, password, token, source, section, verifyCertificates, steps, warnings }: Resolution,
): string {
  const { t } = vscode.l10n;
  const none = t('none found');
  const facts: [string, string | null][] = [
    [t('User:'), user ?? none],
    [t('Password:'), password === null ? none : MASK],
    [t('Token:'), token && MASK],
    [t('Source:'), source],
    [t('Section:'), section],
    [t('Certificates:'), verifyCertificates ? null : t('not verified')],
  ];
  const lines = [
    t('Credentials for {0}', url),
    '',
    ...facts.flatMap(([name, value]) => (value === null ? [] : [`  ${name.padEnd(13)} ${value}`])),
    '',
    t('How this was decided'),
    ...steps.map((step, index) => `  ${index + 1}. ${step}`),
    ...(warnings.length === 0 ? [] : ['', t('Warnings'), ...warnings.map((warning) => `  - ${warning}`)]),
    '',
    t('No server was contacted.'),
  ];
  return lines.map((line) => `${printable(line)}\n`).join('');
}
