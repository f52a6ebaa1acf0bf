import { basename } from 'node:path';
import { l10n } from 'vscode';
import { pathFrom, type WatchedRepository } from '../../core/doors/file-locks';
import { groupBy } from '../../core/doors/support';
import { showProgress } from '../commands/progress';
import { inert } from '../ui/inert';
import { showInputBox } from '../ui/prompter';
import { runBatch, type Job } from './batch';
import { sortedBy } from './pages';
import { askConsent, type FileCommand, type Session } from './session';
import { activeFile } from './tabs';
import { filesOf, pickMany, placesOf, repositoriesOf } from './targets';
import { fileCount, filesText, pathText } from './wording';

interface Wanted {
  readonly repository: WatchedRepository;
  readonly path: string;
}

/** A folder stands for the files in it that the repository says must be locked. */
async function lockableBelow(repository: WatchedRepository, folder: string): Promise<Wanted[]> {
  const paths = await showProgress(l10n.t('Looking for files to lock'), ({ signal }) =>
    repository.tree.lockableBelow(pathFrom(repository.root, folder), { signal }),
  );
  return sortedBy(paths, (path) => path).map((path) => ({ repository, path }));
}

async function named(session: Session, files: readonly string[]): Promise<Wanted[] | undefined> {
  const places = await placesOf(session, files);
  const parts: Wanted[][] = [];
  for (const { repository, file, isFolder } of places) {
    if (isFolder) parts.push(await lockableBelow(repository, file));
    else parts.push([{ repository, path: await repository.tree.pathOf(file) }]);
  }
  const wanted = parts.flat();
  if (wanted.length < 2 || !places.some(({ isFolder }) => isFolder)) return wanted;
  // One click on a folder could keep a whole team from its work.
  const { messages } = session;
  const question = l10n.t('Lock {0}?', fileCount(wanted.length));
  const lines = messages.bullets(
    question,
    wanted.map(({ path }) => pathText(path)),
  );
  return (await messages.confirm(question, lines, l10n.t('Lock Files'))) ? wanted : undefined;
}

async function picked(session: Session): Promise<Wanted[]> {
  const repositories = await repositoriesOf(session, undefined);
  const parts: Wanted[][] = [];
  for (const repository of repositories) parts.push(await lockableBelow(repository, repository.root));
  const items = parts.flat().map((wanted) => ({
    ...wanted,
    label: inert(wanted.path, 200),
    description: repositories.length > 1 ? inert(basename(wanted.repository.root)) : undefined,
  }));
  return items.length > 0 ? pickMany(items, l10n.t('Choose the files to lock')) : [];
}

function askComment(wanted: readonly Wanted[]): Promise<string | undefined> {
  return showInputBox({
    title: inert(l10n.t('Lock {0}', filesText(wanted))),
    prompt: l10n.t('Tell others why. They see this comment with the lock.'),
  });
}

export const lockFile: FileCommand = (session, argument, selection) => lock(session, argument, selection, false);

export const lockFileWithComment: FileCommand = (session, argument, selection) =>
  lock(session, argument, selection, true);

async function lock(session: Session, argument: unknown, selection: unknown, withComment: boolean): Promise<void> {
  const given = filesOf(argument, selection);
  const files = given.length > 0 ? given : filesOf(activeFile(), undefined);
  const wanted = await (files.length > 0 ? named(session, files) : picked(session));
  if (!wanted) return;
  if (wanted.length === 0) {
    return session.messages.info(
      l10n.t(
        'No file here is marked {0}. To lock another, select it in the Explorer.',
        session.keeper.fileLocks.word('marking'),
      ),
    );
  }
  const comment = withComment ? await askComment(wanted) : '';
  if (comment === undefined) return;
  const jobs: Job[] = [];
  for (const [repository, group] of groupBy(wanted, (each) => each.repository)) {
    await askConsent(session, repository);
    const paths = [...new Set(group.map(({ path }) => path))];
    jobs.push({ repository, paths, run: (options) => repository.tree.lock(paths, { ...options, comment }) });
  }
  await runBatch(session, { title: l10n.t('Locking'), done: (count) => l10n.t('Locked {0}.', count) }, jobs);
}
