import * as vscode from 'vscode';
import type { Context } from '../context';
import { isDead } from '../model';
import { lockCount } from '../wording';
import { LocksTreeProvider } from './tree-provider';

export const LOCKS_VIEW = 'lockkeeper.locks';

export function createLocksView({ model, holds, own }: Context): void {
  const provider = own(new LocksTreeProvider(model));
  const view = own(vscode.window.createTreeView(LOCKS_VIEW, { treeDataProvider: provider }));
  const keys = new Map<string, unknown>();
  let ticker: NodeJS.Timeout | undefined;
  let endProgress: (() => void) | undefined;

  function setKey(name: string, value: unknown): void {
    if (keys.get(name) === value) return;
    keys.set(name, value);
    void vscode.commands.executeCommand('setContext', `lockkeeper.${name}`, value);
  }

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
    setKey('state', model.state);
    setKey('scanning', model.scanning);
    setKey('hasDeadLocks', model.count(isDead) > 0);
    setKey('holding', holds.all.length > 0);
    setTicking(view.visible && count > 0);
    setProgress(view.visible && model.scanning);
  }

  own(model.onDidChangeRows(() => provider.redraw()));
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
