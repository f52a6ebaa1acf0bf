import { commands, l10n, Uri } from 'vscode';
import { displayUrl, formatUrl, isLocalUrl, lastSegment, parseLocation } from '../../core/doors/locations';
import type { SproutOptions, Transfer } from '../../core/doors/maintenance';
import { hasCode, printable } from '../../core/doors/support';
import { branchUrlOf, withProgress } from '../commands/progress';
import type { Context } from '../state/context';
import { inert } from '../ui/inert';
import type { Actions } from '../ui/messages';
import { showInputBox } from '../ui/prompter';
import { askForPlace } from './ask-for-place';

function tell({ log, messages }: Context, { done, warnings }: Transfer, actions: Actions = {}): void {
  for (const line of done) log.info(printable(line));
  messages[warnings.length > 0 ? 'warn' : 'info']([...done, ...warnings].join(' '), actions);
}

function opening(url: string): Actions {
  const folder = Uri.file(displayUrl(url));
  return {
    [l10n.t('Open')]: () => commands.executeCommand('vscode.openFolder', folder, { forceReuseWindow: true }),
    [l10n.t('Open in New Window')]: () =>
      commands.executeCommand('vscode.openFolder', folder, { forceNewWindow: true }),
  };
}

async function makeSprout(context: Context, source: string, target: string, choices: SproutOptions): Promise<void> {
  const { holds, keeper, messages } = context;
  try {
    const sprouted = await withProgress(context, l10n.t('Sprouting {0}', lastSegment(source)), (work) =>
      holds.lend((borrow) => keeper.branching.sprout(source, target, { ...choices, ...work, borrow })),
    );
    tell(context, sprouted, sprouted.hasTree ? opening(sprouted.url) : {});
  } catch (error) {
    if (!hasCode(error, 'unwritable-tree')) throw error;
    messages.warn(error.message, {
      [l10n.t('Sprout Without Files')]: () => makeSprout(context, source, target, { ...choices, tree: false }),
    });
  }
}

export async function sprout(context: Context, source: string): Promise<void> {
  const title = l10n.t('Sprout {0}', lastSegment(source));
  const url = formatUrl(parseLocation(source));
  const beside = isLocalUrl(url) ? `${displayUrl(url)}-sprout` : undefined;
  const target = await askForPlace(context, title, l10n.t('Path or URL of a new or empty folder'), beside);
  if (target === undefined) return;
  const revision = await showInputBox({
    title: inert(title),
    prompt: l10n.t('Number, id or tag of the revision to start at. Leave it empty for the latest.'),
  });
  if (revision === undefined) return;
  await makeSprout(context, source, branchUrlOf(target), { revision: revision.trim() || undefined });
}

export async function push(context: Context, source: string): Promise<void> {
  const { holds, keeper } = context;
  const name = lastSegment(source);
  const prompt = l10n.t('URL or path of the branch that gets the revisions. It is made if it does not exist.');
  const target = await askForPlace(context, l10n.t('Push {0} To', name), prompt);
  if (target === undefined) return;
  const pushed = await withProgress(context, l10n.t('Pushing {0}', name), (work) =>
    holds.lend((borrow) => keeper.branching.push(source, branchUrlOf(target), { ...work, borrow })),
  );
  tell(context, pushed);
}
