import { commands, l10n, window } from 'vscode';
import { displayUrl, formatUrl, lastSegment } from '../../core/doors/locations';
import { formatBytes, hasCode, plural, printable } from '../../core/doors/support';
import { withProgress } from '../commands/progress';
import { isHeldHere } from '../commands/release';
import type { Context } from '../state/context';
import { inert } from '../ui/inert';
import { isRetired } from '../views/targets';
import { askForPlace } from './ask-for-place';
import { carryOut } from './planned';

async function copy(context: Context, location: string, to?: string): Promise<void> {
  const { holds, keeper, log, messages } = context;
  const title = l10n.t('Backing up {0}', lastSegment(location));
  const { url, files, bytes, note } = await withProgress(context, title, (work) =>
    holds.lend((borrow) => keeper.maintenance.backUp(location, { ...work, borrow, to })),
  );
  const message = l10n.t('Backed up {0} ({1}) to {2}', plural(files, 'file'), formatBytes(bytes), displayUrl(url));
  log.info(printable(message));
  if (note === undefined) messages.info(message);
  else messages.warn(`${message}. ${note}`);
}

export async function backUp(context: Context, location: string): Promise<void> {
  try {
    await copy(context, location);
  } catch (error) {
    if (!hasCode(error, 'read-only', 'permission-denied')) throw error;
    context.messages.warn(error.message, {
      [l10n.t('Back Up To…')]: () => commands.executeCommand('lockkeeper.mirrorRepository', location),
    });
  }
}

export async function mirror(context: Context, location: string): Promise<void> {
  const title = l10n.t('Back Up {0} To', lastSegment(location));
  const to = await askForPlace(
    context,
    title,
    l10n.t('URL or path of a new or empty folder, for a copy that brz can open'),
  );
  if (to !== undefined) await copy(context, location, formatUrl(to));
}

async function pickBackup(context: Context, location: string): Promise<string | undefined> {
  const name = lastSegment(location);
  const backups = await withProgress(context, l10n.t('Looking for backups of {0}', name), (work) =>
    context.keeper.maintenance.backupsOf(location, work),
  );
  if (backups.length === 0) {
    context.messages.info(l10n.t('There is no backup in {0}. Back Up Repository makes one.', displayUrl(location)));
    return undefined;
  }
  const items = backups.map(({ url, modifiedMs }) => ({
    url,
    label: inert(lastSegment(url)),
    description: modifiedMs === undefined ? '' : new Date(modifiedMs).toLocaleString(),
    detail: isRetired(url) ? l10n.t('What a restore replaced. Choose it to undo that restore.') : undefined,
  }));
  const placeHolder = inert(l10n.t('Choose the backup of {0} to restore', name));
  return (items.length === 1 ? items[0] : await window.showQuickPick(items, { placeHolder }))?.url;
}

/** @param location A backup, a retired copy, or a place that has some. */
export async function restore(context: Context, location: string): Promise<void> {
  const { keeper, monitor } = context;
  const isCopy = lastSegment(location).startsWith('backup.bzr') || isRetired(location);
  const backup = isCopy ? location : await pickBackup(context, location);
  if (backup === undefined) return;
  if (await isHeldHere(context, backup, l10n.t('A restore replaces the folder that has its locks.'))) return;
  const name = lastSegment(backup);
  await carryOut(context, backup, {
    plan: (options) => keeper.maintenance.planRestore(backup, options),
    // The watchers were on the folder that is retired.
    apply: (plan, options) => keeper.maintenance.restore(plan, options).finally(() => monitor.refresh()),
    resultAt: ({ repository }) => repository,
    question: l10n.t('Restore {0}?', name),
    button: l10n.t('Restore'),
    working: l10n.t('Restoring {0}', name),
    nothingToDo: l10n.t('There is nothing to restore from {0}.', name),
  });
}
