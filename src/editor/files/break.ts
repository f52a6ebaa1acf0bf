/** A break is of the locks that were shown and confirmed, by id. One that was taken again meanwhile is spared. */
import { l10n } from 'vscode';
import type { FileLock, FileResult } from '../../core/doors/file-locks';
import { runBatch } from './batch';
import type { FileCommand, Session } from './session';
import { chooseLocks, type Chosen } from './targets';
import { commentText, fileCount, heldText, ownerText, pathText } from './wording';

const MAX_NAMED = 3;

const isOthers = ({ mine }: FileLock): boolean => mine !== true;

/** A row may show a lock that has gone since. Those are answered without a question. */
function sortOut({ listed, locks }: Chosen): { current: FileLock[]; settled: FileResult[] } {
  const byPath = new Map(listed.locks.map((lock) => [lock.path, lock]));
  const byId = new Map(listed.locks.map((lock) => [lock.id, lock]));
  const [current, settled]: [FileLock[], FileResult[]] = [[], []];
  for (const lock of locks) {
    const { path } = lock;
    const [same, successor] = [byId.get(lock.id), byPath.get(path)];
    if (same?.path !== path) settled.push({ path, outcome: successor ? 'changed' : 'gone', lock: successor ?? lock });
    else if (isOthers(same)) current.push(same);
  }
  return { current, settled };
}

function confirm({ messages }: Session, locks: readonly FileLock[]): Promise<boolean> {
  const names = [...new Set(locks.map(ownerText))];
  const owners = names.length > MAX_NAMED ? l10n.t('{0} people', names.length) : names.join(', ');
  const [question, button] =
    locks.length === 1
      ? [l10n.t('Break the lock of {0} on {1}?', owners, pathText(locks[0]?.path ?? '')), l10n.t('Break Lock')]
      : [l10n.t('Break the locks of {0} on {1}?', owners, fileCount(locks.length)), l10n.t('Break Locks')];
  const lines = locks.map((lock) =>
    [l10n.t('{0}, locked by {1}', pathText(lock.path), heldText(lock)), ...commentText(lock)].join(': '),
  );
  const detail = [
    l10n.t('They are not told, and may have changes that cannot be merged with yours. Ask them first if you can.'),
    '',
    ...messages.bullets(question, lines),
  ];
  return messages.confirm(question, detail, button, l10n.t('Keep Locked'));
}

export const breakFileLock: FileCommand = async (session, argument, selection) => {
  const chosen = await chooseLocks(session, [argument, selection], isOthers, l10n.t('Choose the locks to break'));
  const parts = chosen.map((each) => ({ ...each, ...sortOut(each) }));
  const [locks, settled] = [parts.flatMap(({ current }) => current), parts.flatMap((part) => part.settled)];
  if (locks.length + settled.length === 0)
    return session.messages.info(l10n.t('Nobody else has a lock here to break.'));
  if (locks.length > 0 && !(await confirm(session, locks))) return;
  const jobs = parts.map(({ repository, listed: { tree }, current }) => ({
    repository,
    paths: current.map(({ path }) => path),
    run: tree.break.bind(tree, current),
  }));
  const words = { title: l10n.t('Breaking file locks'), done: (count: string) => l10n.t('Unlocked {0}.', count) };
  await runBatch(session, words, jobs, settled);
};
