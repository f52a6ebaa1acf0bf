/** Letting go of this window's own hold, which several commands offer. */
import * as vscode from 'vscode';
import { lastSegment } from '../../core/doors/locations';
import type { Context } from '../state/context';
import type { OwnHold } from '../state/holds';
import { inert } from '../ui/inert';

const { l10n } = vscode;

export function offerRelease(context: Context, own: OwnHold, message: string): void {
  context.messages.info(message, { [l10n.t('Release')]: () => releaseHold(context, own) });
}

/** For work that cannot go on under a hold. Gives whether this window has one there, and then offers its release. */
export async function isHeldHere(context: Context, location: string, why: string): Promise<boolean> {
  const { consent, holds, keeper } = context;
  if (holds.all.length === 0) return false;
  const { locks } = await keeper.list([location], { mayContact: consent.mayContact });
  const own = locks.map((lock) => holds.holdOf(lock)).find(Boolean);
  if (own) offerRelease(context, own, `${l10n.t('You hold {0}. Release it first.', lastSegment(own.location))} ${why}`);
  return own !== undefined;
}

export async function releaseHold(context: Context, own: OwnHold): Promise<void> {
  try {
    const title = inert(l10n.t('Releasing {0}', lastSegment(own.location)));
    await vscode.window.withProgress({ location: vscode.ProgressLocation.Window, title }, () =>
      context.holds.release(own),
    );
  } finally {
    await context.monitor.recheck(...own.hold.urls);
  }
  context.log.info(`Released ${own.hold.urls.join(', ')}`);
  context.messages.brief(l10n.t('Released {0}.', lastSegment(own.location)));
}
