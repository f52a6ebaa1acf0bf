/** The keys by which menus and the palette show only the commands that apply now. */
import * as vscode from 'vscode';
import type { Lock } from '../../core/doors/locks';
import type { Context } from '../state/context';
import { isDead, needsSignIn } from '../state/model';
import { hasLiveHolder } from './lock-nodes';

/** What can be done with a repository of this system. */
function systemAbilities({ keeper }: Context, system: string): string[] {
  return [
    ...('hold' in keeper.scanner.providerOf(system) ? ['holdable'] : []),
    ...(keeper.maintenance.canCheck(system) ? ['checkable'] : []),
    ...(keeper.maintenance.supports(system) ? ['repairable'] : []),
  ];
}

export function abilitiesOf(context: Context, lock: Lock): string[] {
  const { habits } = context.keeper.scanner.providerOf(lock.system);
  return habits.isPersonal?.(lock) ? [] : systemAbilities(context, lock.system);
}

function keysOf(context: Context): Record<string, string | boolean> {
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
    canHold: abilities.includes('holdable'),
    canCheck: abilities.includes('checkable'),
    canRepair: abilities.includes('repairable'),
  };
}

/** Gives a function that sends the window only the keys that have changed. */
export function contextKeys(): (keys: Record<string, string | boolean>) => void {
  const known = new Map<string, unknown>();
  return (keys) => {
    for (const [name, value] of Object.entries(keys)) {
      if (known.get(name) === value) continue;
      known.set(name, value);
      void vscode.commands.executeCommand('setContext', `lockkeeper.${name}`, value);
    }
  };
}

export function keepContextKeys(context: Context): void {
  const setKeys = contextKeys();
  const update = (): void => setKeys(keysOf(context));
  context.own(context.model.onDidChange(update));
  update();
}
