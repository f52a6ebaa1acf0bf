import * as vscode from 'vscode';
import { anyOfSystems } from '../../core/doors/maintenance';
import type { Target } from '../commands/command';
import type { Context } from '../state/context';
import { noneFound, placeTarget, sitesOf } from '../views/targets';

type Ability = 'supports' | 'canCheck';

/** The report in view comes first, so that Enter acts on it. */
function repositories(context: Context, ability: Ability): string[] {
  const { keeper, reports } = context;
  const isAble = (system: string): boolean => keeper.maintenance[ability](system);
  const uri = vscode.window.activeTextEditor?.document.uri;
  const [inView, system] = [reports.locationOf(uri), reports.reportOf(uri)?.system];
  const sites = sitesOf(context, isAble);
  return inView === undefined || (system !== undefined && !isAble(system)) ? sites : [inView, ...sites];
}

export function repositoryTarget(placeholder: string, ability: Ability = 'supports'): Target<string> {
  const none = ({ keeper: { scanner, maintenance } }: Context): string => {
    const able = anyOfSystems(scanner.providers.filter(({ system }) => maintenance[ability](system)));
    return vscode.l10n.t('This command is for {0} repositories, and none was found.', able);
  };
  const place = placeTarget(
    (context) => repositories(context, ability),
    placeholder,
    (context) => noneFound(context, none(context)),
  );
  return {
    ...place,
    candidates(context, argument) {
      const reported = argument instanceof vscode.Uri ? context.reports.locationOf(argument) : undefined;
      return place.candidates(context, reported ?? argument);
    },
  };
}
