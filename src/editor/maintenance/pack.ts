import { l10n } from 'vscode';
import { formatUrl, isLocalUrl, lastSegment, parseLocation } from '../../core/doors/locations';
import { isHeldHere } from '../commands/release';
import type { Context } from '../state/context';
import { findBrz, runInTerminal } from './brz';
import { check, checkAndShow, showReport } from './check';
import { carryOut } from './planned';

/** @param auto Combine only what Breezy's autopack would. */
export function pack(context: Context, location: string, auto: boolean): Promise<void> {
  const { maintenance } = context.keeper;
  const name = lastSegment(location);
  return carryOut(context, location, {
    plan: (options) => maintenance.planPack(location, { ...options, auto }),
    apply: (plan, options) => maintenance.pack(plan, options),
    question: l10n.t('Pack the repository of {0}?', name),
    button: l10n.t('Pack'),
    working: l10n.t('Packing {0}', name),
    nothingToDo: auto ? l10n.t('Packing is not due in {0}.', name) : l10n.t('{0} is packed already.', name),
  });
}

export async function packWithBrz(context: Context, location: string): Promise<void> {
  const { keeper, messages } = context;
  const { system } = keeper.maintenance;
  const brz = await findBrz(keeper.environment);
  if ('obstacle' in brz) return messages.warn(brz.obstacle);
  if (await isHeldHere(context, location, l10n.t('brz would wait for it. Pack Repository works under a hold.'))) return;
  // Packing empties obsolete_packs, which may be all that a repair has to work from. So a quick check does not do.
  const report = await check(context, location, { system }).then((first) =>
    first.ok && first.verified === false && !isLocalUrl(first.repository)
      ? check(context, location, { system, verify: true })
      : first,
  );
  if (!report.ok) {
    messages.warn(l10n.t('{0} was not packed, because it is damaged.', lastSegment(location)));
    return showReport(context, location, report);
  }
  // As a URL it has no password, cannot pass for an option, and holds nothing that the editor would expand.
  const url = formatUrl(parseLocation(report.repository));
  const status = await runInTerminal('brz pack', brz.program, ['pack', url]);
  if (status !== undefined && status !== 0) {
    messages.warn(l10n.t('brz ended with status {0}. To see why, run this in a terminal: brz pack {1}', status, url));
  }
  await checkAndShow(context, location, status === 0 ? [l10n.t('Ran brz pack.')] : []);
}
