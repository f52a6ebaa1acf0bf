import * as vscode from 'vscode';
import { withTarget, type CommandTable, type Target } from '../commands/command';
import type { Context } from '../state/context';
import { needsSignIn } from '../state/model';
import { LOCKS_VIEW } from '../views/locks-view';
import { placeTarget } from '../views/targets';

const unreadPlace = placeTarget(
  ({ model }) => model.problems.map(({ location }) => location),
  vscode.l10n.t('Choose the place to read again'),
  () => vscode.l10n.t('There is no unreadable place to retry.'),
);

const placeToSignIn: Target<string> = {
  ...unreadPlace,
  async candidates(context, argument) {
    const waiting = new Set(context.model.problems.filter(needsSignIn).map(({ location }) => location));
    return (await unreadPlace.candidates(context, argument)).filter((location) => waiting.has(location));
  },
  placeholder: vscode.l10n.t('Choose the place to sign in to'),
  none: () => vscode.l10n.t('No place is waiting for a login.'),
};

/** The monitor reads only places that it has already, so an argument cannot lead to a new server. */
async function retry({ messages, monitor }: Context, location: string): Promise<void> {
  await vscode.window.withProgress({ location: { viewId: LOCKS_VIEW } }, () =>
    monitor.retry(location, { interactive: true }),
  );
  // An unchanged row would look as if nothing had been tried.
  const problem = monitor.snapshot.problems.find((each) => each.location === location);
  if (problem) messages.warn(problem.message);
}

export const viewCommands: CommandTable = {
  getStarted: ({ extension }) =>
    vscode.commands.executeCommand('workbench.action.openWalkthrough', `${extension.extension.id}#getStarted`),
  showLog: ({ log }) => log.show(),
  refresh: ({ monitor }) => monitor.refresh({ interactive: true }),
  cancelScan: ({ monitor }) => monitor.cancel(),
  retry: withTarget(unreadPlace, retry),
  signIn: withTarget(placeToSignIn, retry),
};
