import * as vscode from 'vscode';
import { displayUrl, lastSegment } from '../../core/transport/location';
import type { Target } from '../commands/command';
import { noneFound, subjectOf } from '../commands/targets';

export function repositoryTarget(placeholder: () => string): Target<string> {
  return {
    placeholder,
    candidates({ keeper, monitor, reports }, argument) {
      const named =
        (argument instanceof vscode.Uri ? reports.locationOf(argument) : undefined) ?? subjectOf(argument).location;
      if (named !== undefined) return [named];
      const sites = monitor.snapshot.sites.filter(
        ({ direct, system }) => direct && keeper.maintenance.supports(system),
      );
      // The report in view comes first, so that Enter acts on it.
      const inView = reports.locationOf(vscode.window.activeTextEditor?.document.uri);
      return [...new Set([...(inView === undefined ? [] : [inView]), ...sites.map(({ url }) => url).sort()])];
    },
    describe: (location) => ({ label: lastSegment(location), description: displayUrl(location) }),
    none: (context) => noneFound(context, vscode.l10n.t('This workspace has no repository that can be checked.')),
  };
}
