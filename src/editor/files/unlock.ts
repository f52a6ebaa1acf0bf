import { l10n } from 'vscode';
import type { FileLock, FileResult } from '../../core/doors/file-locks';
import { runBatch } from './batch';
import type { FileCommand, Session } from './session';
import { unsavedFiles } from './tabs';
import { allLocks, chooseLocks, type Chosen } from './targets';
import { fileCount, filesText, pathText } from './wording';

/** Where the server will not say whose a lock is, it is asked to release it, and refuses if it is another's. */
const mayBeMine = ({ mine }: FileLock): boolean => mine !== false;

/** For each lock, the work that the file's next holder would not get. */
async function risksOf({ files }: Session, { repository, listed, locks }: Chosen): Promise<[FileLock, string][]> {
  const entries = unsavedFiles().flatMap((uri) => files.entryOf(uri) ?? []);
  const unsaved = new Set(entries.filter((entry) => entry.repository === repository).map(({ lock }) => lock.id));
  const paths = locks.map(({ path }) => path).filter((path) => listed.tree.fileOf(path) !== undefined);
  const work = paths.length > 0 ? await listed.tree.unsharedWork(paths, {}) : undefined;
  const words = { uncommitted: l10n.t('uncommitted changes'), unpushed: l10n.t('commits that are not pushed') };
  return locks.flatMap((lock): [FileLock, string][] => {
    if (unsaved.has(lock.id)) return [[lock, l10n.t('unsaved changes')]];
    const kind = work?.get(lock.path);
    return kind ? [[lock, words[kind]]] : [];
  });
}

/** Gives the locks to keep, or nothing if the person wants none released. */
async function locksToKeep(session: Session, all: readonly Chosen[]): Promise<Set<FileLock> | undefined> {
  const { messages } = session;
  const risks = new Map((await Promise.all(all.map((chosen) => risksOf(session, chosen)))).flat());
  if (risks.size === 0) return new Set();
  const question = l10n.t('Unlock {0} with work that the server does not have?', filesText([...risks.keys()]));
  const lines = [...risks].map(([{ path }, risk]) => `${pathText(path)}: ${risk}`);
  const detail = [
    l10n.t('Whoever locks a file next starts without that work.'),
    '',
    ...messages.bullets(question, lines),
  ];
  const rest = all.reduce((sum, { locks }) => sum + locks.length, 0) - risks.size;
  let kept: Set<FileLock> | undefined;
  const onlyRest = { [l10n.t('Unlock Only the Other {0}', fileCount(rest))]: () => (kept = new Set(risks.keys())) };
  const [unlock, keep] = [l10n.t('Unlock Anyway'), l10n.t('Keep Locked')];
  return (await messages.confirm(question, detail, unlock, keep, rest > 0 ? onlyRest : {})) ? new Set() : kept;
}

async function unlock(session: Session, all: readonly Chosen[], none: string): Promise<void> {
  if (all.every(({ locks }) => locks.length === 0)) return session.messages.info(none);
  const own = all.map((chosen) => ({ ...chosen, locks: chosen.locks.filter(mayBeMine) }));
  const kept = await locksToKeep(session, own);
  if (!kept) return;
  const jobs = own.map(({ repository, listed, locks: chosen }) => {
    const locks = chosen.filter((lock) => !kept.has(lock));
    return { repository, paths: locks.map(({ path }) => path), run: listed.tree.unlock.bind(listed.tree, locks) };
  });
  const others = all
    .flatMap(({ locks }) => locks.filter((lock) => !mayBeMine(lock)))
    .map((lock): FileResult => ({ path: lock.path, outcome: 'held', lock }));
  await runBatch(
    session,
    { title: l10n.t('Unlocking'), done: (count) => l10n.t('Unlocked {0}.', count) },
    jobs,
    others,
  );
}

export const unlockFile: FileCommand = async (session, argument, selection) => {
  const chosen = await chooseLocks(session, [argument, selection], mayBeMine, l10n.t('Choose the files to unlock'));
  await unlock(session, chosen, l10n.t('You have no lock here to release.'));
};

export const unlockMyFiles: FileCommand = async (session, argument) => {
  // The view's title passes the row that has the focus, which has no bearing on "all".
  const all = await allLocks(session, typeof argument === 'string' ? argument : undefined, ({ mine }) => mine === true);
  const isUnsure = all.some(({ listed }) => listed.locks.some(({ mine }) => mine === null));
  const none = isUnsure
    ? l10n.t('The server does not say which locks are yours. Unlock them in the Locked Files view.')
    : l10n.t('You have no files locked.');
  await unlock(session, all, none);
};
