/** The keys by which menus and the palette show only the commands that apply now. */
import type { Lock } from '../../core/doors/locks';
import type { Context } from '../state/context';
import { isDead, needsSignIn } from '../state/model';
import { hasLiveHolder } from './lock-nodes';
import type { RowTag } from '../ui/context-values';
import { changedContext, type ContextValues } from '../ui/set-context';

/** What can be done with a repository of this system. */
function systemAbilities({ keeper }: Context, system: string): RowTag<'repository'>[] {
  return [
    ...('hold' in keeper.scanner.providerOf(system) ? (['holdable'] as const) : []),
    ...(keeper.maintenance.canCheck(system) ? (['checkable'] as const) : []),
    ...(keeper.maintenance.supports(system) ? (['repairable'] as const) : []),
  ];
}

export function abilitiesOf(context: Context, lock: Lock): RowTag<'repository'>[] {
  const { habits } = context.keeper.scanner.providerOf(lock.system);
  return habits.isPersonal?.(lock) ? [] : systemAbilities(context, lock.system);
}

function keysOf(context: Context): ContextValues {
  const { consent, holds, model, monitor } = context;
  const { entries, problems } = model;
  const sites = monitor.snapshot.sites.filter(({ direct }) => direct);
  const systems = [...new Set(sites.map(({ system }) => system))];
  const abilities = systems.flatMap((system) => systemAbilities(context, system));
  return {
    state: model.state,
    scanning: model.scanning,
    hasLocks: entries.length > 0,
    hasOthersLocks: entries.some(({ ours }) => !ours),
    hasDeadLocks: model.count(isDead) > 0,
    hasLiveHolders: entries.some(hasLiveHolder),
    holding: holds.all.length > 0,
    hasProblems: problems.length > 0,
    needsSignIn: problems.some(needsSignIn),
    needsConsent: problems.some(({ code }) => code === 'consent-required'),
    hasAllowedHosts: consent.hosts.length > 0,
    canTestLogins: context.remotes.folders.length > 0,
    canHold: abilities.includes('holdable'),
    canCheck: abilities.includes('checkable'),
    canRepair: abilities.includes('repairable'),
  };
}

export function keepContextKeys(context: Context): void {
  const setKeys = changedContext();
  const update = (): void => setKeys(keysOf(context));
  context.own(context.model.onDidChange(update));
  update();
}
