import * as vscode from 'vscode';
import { displayUrl, formatUrl, overSftp, type Location } from '../../core/doors/locations';
import type { Problem } from '../../core/doors/locks';
import { LockkeeperError, throwIfCancelled } from '../../core/doors/support';
import { withTarget, type CommandTable } from '../commands/command';
import { showProgress } from '../commands/progress';
import type { Context } from '../state/context';
import { needsSignIn } from '../state/model';
import { startWatching, stopWatching, watchedLocations } from '../state/watched';
import { readLocation } from '../ui/location-text';
import { showInputBox, validatorOf } from '../ui/prompter';
import { placeTarget, subjectOf } from '../views/targets';
import { suggestionsOf } from './suggestions';

const { l10n } = vscode;

/** Makes the first contact while the person is there to answer. Polling can ask nothing. */
function signIn({ keeper }: Context, written: Location): Promise<{ location: Location; problem?: Problem }> {
  return showProgress(l10n.t('Opening {0}', displayUrl(formatUrl(written))), async ({ signal }) => {
    // The setting gets the path that the server says is meant.
    const place = await keeper.connector.open({ ...written, password: undefined }, { interactive: true, signal });
    const location = { ...overSftp(written), path: place.path };
    const { errors } = await keeper.scanner.find(formatUrl(location), { interactive: true, signal });
    // Where there is no repository, some may still lie below. A server that will not say is not taken to deny it.
    const isEmpty = errors.some(({ code }) => code === 'no-repository');
    const isAbsent = isEmpty && !(await place.has('').catch(() => true));
    throwIfCancelled(signal);
    if (isAbsent)
      throw new LockkeeperError(
        'not-found',
        l10n.t('{0} does not exist, so it was not added. Check its path.', displayUrl(place.url)),
      );
    return { location, problem: errors.find(({ code }) => code !== 'no-repository') };
  });
}

async function watch(context: Context, written: Location): Promise<void> {
  const { keeper, messages, monitor } = context;
  keeper.logins.noteUrl(overSftp(written), { typed: true });
  const { location, problem } = await signIn(context, written);
  const url = formatUrl(location);
  const known = watchedLocations().some(({ name }) => name === url);
  if (problem && !known && (needsSignIn(problem) || ['host-key', 'not-found', 'bad-location'].includes(problem.code)))
    throw new LockkeeperError(problem.code, `${l10n.t('The location was not added.')} ${problem.message}`);
  // A server that is down now is still worth watching, and its row says what is wrong.
  await startWatching(location);
  await vscode.commands.executeCommand('lockkeeper.showLocks');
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
    validateInput: validatorOf(readLocation),
  });
  if (text !== undefined) await watch(context, readLocation(text));
}

const watchedPlace = placeTarget(
  () => watchedLocations().map(({ name }) => name),
  l10n.t('Choose the location to stop watching'),
  () => l10n.t('No location has been added.'),
);

const suggestedPlace = placeTarget(
  ({ monitor }) => suggestionsOf(monitor.snapshot, watchedLocations()).map(({ url }) => url),
  l10n.t('Choose the location to watch'),
  () => l10n.t('This workspace has no push or parent location that is not watched.'),
);

async function removeLocation({ messages }: Context, text: string): Promise<void> {
  const names = watchedLocations().map(({ name }) => name);
  const name = names.includes(text) ? text : formatUrl(readLocation(text));
  if (!names.includes(name)) return messages.info(l10n.t('{0} is not among the added locations.', displayUrl(name)));
  await stopWatching(name);
  messages.info(l10n.t('Stopped watching {0}', displayUrl(name)));
}

export const locationCommands: CommandTable = {
  addLocation,
  watchLocation: withTarget(suggestedPlace, watchNamed),
  removeLocation: withTarget(watchedPlace, removeLocation),
};
