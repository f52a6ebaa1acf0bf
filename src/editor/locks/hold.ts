import * as vscode from 'vscode';
import { displayUrl, lastSegment } from '../../core/doors/locations';
import { describeHolder } from '../../core/doors/locks';
import { withTarget, type CommandTable, type Target } from '../commands/command';
import { admit, withProgress } from '../commands/progress';
import { offerRelease, releaseHold } from '../commands/release';
import type { Context } from '../state/context';
import type { OwnHold } from '../state/holds';
import { settings } from '../ui/settings';
import { describePlace, noneFound, placeTarget, sitesOf, subjectOf } from '../views/targets';

const { l10n } = vscode;

const placeToHold = placeTarget(
  (context) => sitesOf(context, (system) => 'hold' in context.keeper.scanner.providerOf(system)),
  l10n.t('Choose the place to keep writers out of'),
  (context) => noneFound(context, l10n.t('No repository was found whose locks can be held.')),
);

const ownHold: Target<OwnHold> = {
  candidates({ holds }, argument) {
    const { lock, location } = subjectOf(argument);
    if (lock) return holds.all.filter((own) => own === holds.holdOf(lock));
    return holds.all.filter((own) => location === undefined || displayUrl(own.location) === displayUrl(location));
  },
  describe: ({ location }) => describePlace(location),
  placeholder: l10n.t('Choose the place to release'),
  none: () => l10n.t('This window holds no such lock.'),
};

function take(context: Context, location: string, master: boolean): Promise<OwnHold> {
  return withProgress(context, l10n.t('Locking {0}', lastSegment(location)), ({ onProgress, ...work }) =>
    context.holds.take(location, {
      ...work,
      master,
      waitMs: settings.holdWaitMs(),
      onWait: (_url, holder) => onProgress(l10n.t('waiting for {0}', describeHolder(holder))),
    }),
  );
}

async function holdLock(context: Context, given: string, master: boolean): Promise<void> {
  const { holds, log } = context;
  const location = await admit(context, given);
  const name = lastSegment(location);
  const earlier = holds.all.find((own) => displayUrl(own.location) === displayUrl(location));
  if (earlier && master && !earlier.hold.master)
    return offerRelease(context, earlier, l10n.t('You hold {0} without a master. Release it first.', name));
  if (earlier) return offerRelease(context, earlier, l10n.t('You already hold {0}.', name));

  const own = await take(context, location, master);
  log.info(`Holding ${own.hold.urls.join(', ')}`);
  await context.monitor.recheck(...own.hold.urls);
  const held = own.hold.master
    ? l10n.t('You hold {0} and its master, {1}.', name, displayUrl(own.hold.master))
    : master
      ? l10n.t('You hold {0}, which has no master.', name)
      : l10n.t('You hold {0}.', name);
  offerRelease(context, own, `${held} ${l10n.t('Writers are kept out until you release it or close this window.')}`);
}

export const holdCommands: CommandTable = {
  holdLock: withTarget(placeToHold, (context, location) => holdLock(context, location, false)),
  holdLockWithMaster: withTarget(placeToHold, (context, location) => holdLock(context, location, true)),
  releaseLock: withTarget(ownHold, releaseHold),
};
