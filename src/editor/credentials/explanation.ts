/** The document of Explain Credentials. Its URI holds the question without any password, so it survives a reload. */
import * as vscode from 'vscode';
import { queryFor, type GitAnswer, type Resolution } from '../../core/doors/credentials';
import { formatUrl, parseLocation, type Location } from '../../core/doors/locations';
import { LockkeeperError, messageOf, printable, withoutUrlPasswords } from '../../core/doors/support';
import type { Context } from '../state/context';
import { inert } from '../ui/inert';
import { answerLines, factLines, MASK, reasonLines } from '../ui/login-text';
import { showPage } from '../ui/show-page';

const SCHEME = 'lockkeeper-credentials';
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

/** Git is asked in the repository that has this remote, since its settings count. */
async function gitAnswerFor({ keeper, remotes }: Context, url: string): Promise<GitAnswer | undefined> {
  const bare = (text: string): string => text.replace(/(?<=:\/\/)[^/]*@|(\.git)?\/?$/g, '');
  const known = await remotes.list().catch(() => []);
  const folder = known.find((remote) => bare(remote.url) === bare(url))?.folder ?? remotes.folders[0];
  return keeper.gitLogins.explain(url, { folder });
}

/** Only Git is asked about `git@host:path`. */
export async function explainShortUrl(context: Context, url: string): Promise<void> {
  const answer = await gitAnswerFor(context, url);
  if (!answer)
    throw new LockkeeperError(
      'bad-location',
      vscode.l10n.t('That is no Git remote here. Write it as ssh://host/path.'),
    );
  await context.loginPages.show(undefined, answer);
}

export function provideExplanations(context: Context): void {
  const { keeper, stores, credentialFiles, own } = context;
  const changed = own(new vscode.EventEmitter<vscode.Uri>());
  const open = (): vscode.TextDocument[] =>
    vscode.workspace.textDocuments.filter(({ uri, isClosed }) => uri.scheme === SCHEME && !isClosed);
  const outdated = new WeakSet<vscode.TextDocument>();

  /** Writing a page may raise a keychain's dialog, so one that is out of sight waits until it is shown. */
  function updateVisible(): void {
    for (const { document } of vscode.window.visibleTextEditors)
      if (outdated.delete(document)) changed.fire(document.uri);
  }

  function update(): void {
    for (const document of open()) outdated.add(document);
    updateVisible();
  }

  async function provideTextDocumentContent({ query: url, fragment }: vscode.Uri): Promise<string> {
    credentialFiles.watchFor('explanation', true);
    const query = queryFor(parseLocation(url));
    const resolution = fragment === WITH_PASSWORD ? keeper.credentials.resolve(query, MASK) : keeper.logins.find(query);
    // A password in the URL comes before all of Git's logins, and is not kept here.
    const forGit =
      fragment === WITH_PASSWORD
        ? []
        : gitAnswerFor(context, url).then(
            (answer) => (answer ? answerLines(answer) : []),
            (error: unknown) => [vscode.l10n.t('Git could not be asked: {0}', withoutUrlPasswords(messageOf(error)))],
          );
    return explain(url, await resolution, await forGit);
  }

  own(
    vscode.workspace.registerTextDocumentContentProvider(SCHEME, {
      onDidChange: changed.event,
      provideTextDocumentContent,
    }),
  );
  own(stores.onDidChange(update));
  own(vscode.window.onDidChangeVisibleTextEditors(updateVisible));
  own(credentialFiles.onDidChange(update));
  own(vscode.workspace.onDidCloseTextDocument(() => credentialFiles.watchFor('explanation', open().length > 0)));
}

function explain(
  url: string,
  { user, password, token, source, section, verifyCertificates, steps, warnings }: Resolution,
  forGit: readonly string[],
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
    ...(forGit.length === 0 ? [] : [...forGit, '', t('The login that Lockkeeper itself uses')]),
    ...factLines(facts),
    ...reasonLines({ steps, warnings }),
    '',
    t('No server was contacted.'),
  ];
  return lines.map((line) => `${printable(line)}\n`).join('');
}
