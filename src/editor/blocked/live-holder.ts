/** Show Terminal and Stop Holder. As for a break, the lock is read for the occasion. */
import { l10n, ProgressLocation, window } from 'vscode';
import {
  canAskToEnd,
  findHolderProcess,
  rereadLock,
  stopHolder,
  type HolderProcess,
  type Lock,
} from '../../core/doors/locks';
import { printable } from '../../core/doors/support';
import { withTarget, type Command, type CommandTable, type Target } from '../commands/command';
import { holderActions, locksOfHolder, terminalOf } from '../locks/holder-actions';
import type { Context } from '../state/context';
import { factsOf } from '../ui/wording';
import { lockTarget, noneFound, subjectOf } from '../views/targets';
import { attend, nameOf, tell } from './notices';
import { takeNews } from './told';

type Act = (context: Context, lock: Lock, holder: HolderProcess) => Promise<void>;

function onLiveHolder(placeholder: string, act: Act): Command {
  const anyLock = lockTarget(placeholder);
  const target: Target<Lock> = {
    ...anyLock,
    async candidates(context, argument) {
      const locks = await anyLock.candidates(context, argument);
      if (subjectOf(argument).lock) return locks;
      // One process may have several locks.
      const live = locks.filter((lock) => lock.localPid !== undefined && !context.holds.holdOf(lock));
      return live.filter((lock) => lock === live.find(({ localPid }) => localPid === lock.localPid));
    },
    none: (context) => noneFound(context, l10n.t('No lock is in use by a process on this machine.')),
  };
  return withTarget(target, async (context, listed) => {
    await context.consent.require(listed.url);
    const lock = await readAgain(context, listed);
    if (!lock) return context.messages.info(l10n.t('{0} has already been released.', nameOf(listed)));
    const holder = context.holds.holdOf(lock) ? undefined : await findHolderProcess(lock);
    return holder ? act(context, lock, holder) : tell(context, [lock]);
  });
}

async function readAgain({ keeper, monitor }: Context, { url }: Lock): Promise<Lock | undefined> {
  const [lock] = await Promise.all([rereadLock(keeper, url, { interactive: true }), monitor.recheck(url)]);
  return lock && monitor.recall(lock);
}

const showTerminal: Act = async ({ messages }, lock, holder) => {
  const terminal = await terminalOf(holder);
  if (terminal) return terminal.show();
  const words = l10n.t('Process {0} does not run in a terminal of this window.', holder.pid);
  const starter = lock.startedBy ? ` ${l10n.t('It was started by {0}.', lock.startedBy)}` : '';
  messages.info(words + starter, await holderActions(lock));
};

function confirmStop({ messages }: Context, lock: Lock, { pid, name, editor }: HolderProcess): Promise<boolean> {
  const lines = [
    canAskToEnd
      ? l10n.t(
          'It is asked to end, and its work stays unfinished. If it leaves locks, you are asked whether to break them.',
        )
      : l10n.t('Windows cannot ask it to end. It is ended at once, and leaves its lock for you to break.'),
    ...(editor ? [l10n.t('Its editor ({0}, pid {1}) is asked to end too.', editor.name, editor.pid)] : []),
    '',
    ...factsOf(lock).map(([fact, value]) => `${fact}: ${value}`),
  ];
  const question = l10n.t('Stop {0} (pid {1}), which holds {2}?', name, pid, nameOf(lock));
  return messages.confirm(question, lines, l10n.t('Stop'), l10n.t('Keep Running'));
}

function confirmForce({ messages }: Context, { pid, name }: HolderProcess): Promise<boolean> {
  return messages.confirm(
    l10n.t('{0} (pid {1}) has not ended. Force it to stop?', name, pid),
    [l10n.t('It gets no time to clean up. It may leave its lock, and work that is half done.')],
    l10n.t('Force Stop'),
    l10n.t('Keep Waiting'),
  );
}

const stop: Act = async (context, lock, holder) => {
  const { keeper, log, messages } = context;
  const { pid, obstacle } = holder;
  if (obstacle) return messages.warn(l10n.t('Process {0} cannot be stopped from here: {1}.', pid, obstacle));
  const attempt = (force: boolean): Thenable<string> =>
    window.withProgress({ location: ProgressLocation.Window, title: l10n.t('Stopping process {0}', pid) }, async () => {
      const outcome = await stopHolder(keeper, lock, holder, { force });
      log.info(printable(`${force ? 'Forcing' : 'Asking'} process ${pid} of ${lock.url} to end: ${outcome}`));
      return outcome;
    });

  if (!(await confirmStop(context, lock, holder))) return;
  const held = await locksOfHolder(context, lock);
  let outcome = await attempt(false);
  if (outcome === 'running' && canAskToEnd) {
    if (!(await confirmForce(context, holder))) return;
    outcome = await attempt(true);
  }
  if (outcome === 'running')
    return messages.warn(l10n.t('Process {0} has not ended. It may be waiting for a disk. Try again later.', pid));
  const readings = await Promise.all((outcome === 'ended' ? held : [lock]).map((each) => readAgain(context, each)));
  const left = readings.filter((each) => each !== undefined);
  if (outcome === 'changed') {
    messages.info(l10n.t('Process {0} no longer holds {1}, so nothing was stopped.', pid, nameOf(lock)));
    return tell(context, left);
  }
  if (left.length === 0) return messages.info(l10n.t('Process {0} has ended, and {1} is released.', pid, nameOf(lock)));
  // The question is their notice.
  takeNews(context.extension.workspaceState, left, context.monitor.snapshot.locks);
  await attend(context, left);
};

export const liveHolderCommands: CommandTable = {
  showTerminal: onLiveHolder(l10n.t('Choose the lock whose holder to show'), showTerminal),
  stopHolder: onLiveHolder(l10n.t('Choose the lock whose holder to stop'), stop),
};
