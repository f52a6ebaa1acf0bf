import * as vscode from 'vscode';
import { registerCommand } from '../commands/command';
import type { Context } from '../state/context';
import { Queues } from '../turns/queues';
import { lockCount, unreadCount } from '../ui/wording';
import { abilitiesOf, keepContextKeys } from './context-keys';
import { registerKeys } from './selection';
import { LocksTreeProvider } from './tree-provider';

export const LOCKS_VIEW = 'lockkeeper.locks';

const MAX_LOCKS_IN_SIGHT = 4;

export function createLocksView(context: Context): void {
  const { model, own } = context;
  const queues = own(new Queues(context));
  const provider = own(new LocksTreeProvider(model, queues, (lock) => abilitiesOf(context, lock)));
  const view = own(vscode.window.createTreeView(LOCKS_VIEW, { treeDataProvider: provider, canSelectMany: true }));
  let ticker: NodeJS.Timeout | undefined;
  let endProgress: (() => void) | undefined;

  function setTicking(ticking: boolean): void {
    if (ticking) {
      ticker ??= setInterval(() => provider.tick(), 1000);
      return;
    }
    clearInterval(ticker);
    ticker = undefined;
  }

  function setProgress(scanning: boolean): void {
    if (!scanning) {
      endProgress?.();
      endProgress = undefined;
    } else if (!endProgress) {
      const scan = new Promise<void>((resolve) => (endProgress = resolve));
      void vscode.window.withProgress({ location: { viewId: LOCKS_VIEW } }, () => scan);
    }
  }

  function update(): void {
    const count = model.entries.length;
    view.badge = { value: count, tooltip: lockCount(count) };
    // Their rows come last, where many locks would hide them.
    const isBuried = count > MAX_LOCKS_IN_SIGHT && model.problems.length > 0;
    view.message = isBuried ? vscode.l10n.t('{0} (last rows).', unreadCount(model)) : undefined;
    setTicking(view.visible && count > 0);
    setProgress(view.visible && model.scanning);
    queues.setInSight(view.visible);
  }

  /** A tree that has never been drawn cannot take the focus, so the arrow keys would go elsewhere. */
  async function show(): Promise<void> {
    const [first] = provider.wasDrawn ? [] : provider.topRows();
    await vscode.commands.executeCommand(`${LOCKS_VIEW}.focus`);
    // It fails only if the row has gone meanwhile.
    if (first) await view.reveal(first, { focus: true, select: false }).then(undefined, () => undefined);
  }

  registerCommand(context, 'showLocks', show);
  registerKeys(context, view);
  keepContextKeys(context);
  own(model.onDidChangeRows(() => provider.redraw()));
  own(queues.onDidChange(() => provider.redraw()));
  own(model.onDidChange(update));
  own(
    view.onDidChangeVisibility(({ visible }) => {
      if (visible) provider.tick();
      update();
    }),
  );
  own({ dispose: () => setTicking(false) });
  own({ dispose: () => setProgress(false) });
  update();
}
