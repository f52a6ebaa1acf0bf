import type { Lock } from '../../core/doors/locks';
import type { Context } from '../state/context';
import { isDead } from '../state/model';
import { settings } from '../ui/settings';
import { workspaceFolders } from './folders';
import { tell } from './notices';
import { staleIn } from './relevance';
import { untold } from './told';

/**
 * One crash can leave several locks, which are found one by one. So the notice waits until the search has ended and no
 * more come, but not for as long as a server may hang.
 */
const GATHER = { stepMs: 750, steps: 16 };

/** Tells of each lock in the workspace that becomes stale. */
export function watchForStaleLocks(context: Context): void {
  const { extension, messages, monitor, own } = context;
  let timer: NodeJS.Timeout | undefined;

  const unheard = (): Lock[] => {
    const dead = monitor.snapshot.locks.filter(isDead);
    return dead.length > 0 && settings.notifyWhenBlocked() ? untold(extension.workspaceState, dead) : [];
  };

  async function announce(): Promise<void> {
    const folders = (await workspaceFolders()).map(({ url }) => url);
    await tell(context, staleIn(context.keeper.scanner, { ...monitor.snapshot, locks: unheard() }, folders));
  }

  function gather(count: number, stepsLeft: number): void {
    timer = setTimeout(() => {
      timer = undefined;
      const now = unheard().length;
      if (stepsLeft > 1 && (now > count || monitor.snapshot.scanning)) gather(now, stepsLeft - 1);
      else announce().catch((error: unknown) => messages.failure(error));
    }, GATHER.stepMs);
  }

  own({ dispose: () => clearTimeout(timer) });
  own(
    monitor.onDidChange(() => {
      const count = timer ? 0 : unheard().length;
      if (count > 0) gather(count, GATHER.steps);
    }),
  );
}
