import * as vscode from 'vscode';
import { LockkeeperError, messageOf } from '../../core/errors';
import type { Problem } from '../../core/locks/lock';
import { displayUrl, formatUrl, lastSegment, type Location } from '../../core/transport/location';
import { withTarget, type CommandTable, type Target } from '../commands/command';
import { subjectOf } from '../commands/targets';
import type { Context } from '../context';
import { inert } from '../inert';
import { showInputBox } from '../prompter';
import { LOCKS_VIEW } from '../views/locks-view';
import { serverName } from '../wording';
import { readLocation } from './location-text';
import { suggestionsOf } from './suggestions';
import { startWatching, stopWatching, watchedLocations } from './watched';

const { l10n } = vscode;

function validateInput(text: string): string | undefined {
  try {
    readLocation(text);
    return undefined;
  } catch (error) {
    return inert(messageOf(error));
  }
}

/** Makes the first contact while the person is there to answer. Polling can ask nothing. */
async function signIn({ keeper }: Context, url: string): Promise<Problem | undefined> {
  const title = inert(l10n.t('Opening {0}', displayUrl(url)));
  return vscode.window.withProgress(
    { title, location: vscode.ProgressLocation.Notification, cancellable: true },
    async (_, token) => {
      const cancellation = new AbortController();
      token.onCancellationRequested(() => cancellation.abort());
      const { errors } = await keeper.scanner.find(url, { interactive: true, signal: cancellation.signal });
      // Repositories may still lie below it.
      return errors.find(({ code }) => code !== 'no-repository');
    },
  );
}

async function watch(context: Context, location: Location): Promise<void> {
  const { keeper, messages, monitor } = context;
  const url = formatUrl(location);
  const known = watchedLocations().some(({ name }) => name === url);
  keeper.logins.noteUrl(location, { typed: true });
  const problem = await signIn(context, url);
  if (problem?.code === 'not-found' || problem?.code === 'bad-location')
    throw new LockkeeperError(problem.code, problem.message);
  // A server that is down now is still worth watching, and its row says what is wrong.
  await startWatching(location);
  await vscode.commands.executeCommand(`${LOCKS_VIEW}.focus`);
  if (problem) messages.warn(problem.message);
  else if (known) await monitor.retry(url);
}

/** Anything can pass an argument, so only what the person types here needs no consent. */
async function watchNamed(context: Context, text: string): Promise<void> {
  const location = readLocation(text);
  await context.consent.require(formatUrl(location));
  await watch(context, location);
}

async function addLocation(context: Context, argument: unknown): Promise<void> {
  if (typeof argument === 'string' || argument instanceof vscode.Uri)
    return watchNamed(context, subjectOf(argument).location ?? '');
  const text = await showInputBox({
    title: l10n.t('Add Location'),
    prompt: l10n.t('URL or path of a branch, a repository, or a folder of them'),
    placeHolder: 'sftp://user@vcs.example.org/srv/bzr',
    validateInput,
  });
  if (text !== undefined) await watch(context, readLocation(text));
}

/** The place of the row or argument, else these. */
function placeAmong(
  all: (context: Context) => string[],
  placeholder: () => string,
  none: () => string,
): Target<string> {
  return {
    candidates(context, argument) {
      const { problem, location = problem?.location } = subjectOf(argument);
      return location === undefined ? [...new Set(all(context))] : [location];
    },
    describe: (url) => ({ label: lastSegment(url), description: serverName(url), detail: displayUrl(url) }),
    placeholder,
    none,
  };
}

const watchedPlace = placeAmong(
  () => watchedLocations().map(({ name }) => name),
  () => l10n.t('Choose the location to stop watching'),
  () => l10n.t('No location has been added.'),
);

const suggestedPlace = placeAmong(
  ({ monitor }) => suggestionsOf(monitor.snapshot, watchedLocations()).map(({ url }) => url),
  () => l10n.t('Choose the location to watch'),
  () => l10n.t('This workspace has no push or parent location that is not watched.'),
);

const withheldPlace = placeAmong(
  ({ model }) => model.problems.filter(({ code }) => code === 'consent-required').map(({ location }) => location),
  () => l10n.t('Choose the place whose host to allow'),
  () => l10n.t('No host is waiting to be allowed.'),
);

const allowedHost: Target<string> = {
  candidates: ({ consent }, argument) =>
    consent.hosts.filter((host) => typeof argument !== 'string' || host === argument),
  describe: (host) => ({ label: host }),
  placeholder: () => l10n.t('Choose the host that repositories may no longer lead to'),
  none: () => l10n.t('No such host has been allowed.'),
};

async function removeLocation({ messages }: Context, text: string): Promise<void> {
  const names = watchedLocations().map(({ name }) => name);
  const name = names.includes(text) ? text : formatUrl(readLocation(text));
  if (!names.includes(name)) return messages.info(l10n.t('{0} is not among the added locations.', displayUrl(name)));
  await stopWatching(name);
  messages.info(l10n.t('Stopped watching {0}', displayUrl(name)));
}

async function revokeHost({ consent, messages }: Context, host: string): Promise<void> {
  await consent.revoke(host);
  messages.info(
    l10n.t('Repositories can no longer lead to {0}. Locations that you added there are still watched.', host),
  );
}

export const locationCommands: CommandTable = {
  addLocation,
  watchLocation: withTarget(suggestedPlace, watchNamed),
  removeLocation: withTarget(watchedPlace, removeLocation),
  allowHost: withTarget(withheldPlace, ({ consent }, url) => consent.ask(url)),
  revokeHost: withTarget(allowedHost, revokeHost),
};
