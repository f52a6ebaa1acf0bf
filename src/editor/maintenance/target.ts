import * as vscode from 'vscode';
import type { Target } from '../commands/command';
import type { Context } from '../state/context';
import { noneFound, placeTarget, sitesOf } from '../views/targets';

/** The report in view comes first, so that Enter acts on it. */
function repositories(context: Context): string[] {
  const inView = context.reports.locationOf(vscode.window.activeTextEditor?.document.uri);
  const sites = sitesOf(context, (system) => context.keeper.maintenance.supports(system));
  return inView === undefined ? sites : [inView, ...sites];
}

export function repositoryTarget(placeholder: () => string): Target<string> {
  const place = placeTarget(repositories, placeholder, (context) =>
    noneFound(context, vscode.l10n.t('This command is for Bazaar repositories, and none was found.')),
  );
  return {
    ...place,
    candidates(context, argument) {
      const reported = argument instanceof vscode.Uri ? context.reports.locationOf(argument) : undefined;
      return place.candidates(context, reported ?? argument);
    },
  };
}
