import * as vscode from 'vscode';
import { Alarm } from '../../core/doors/support';
import type { Context } from '../state/context';
import { changedContext } from '../ui/set-context';
import type { FilesModel } from './model';
import { contentsOf, repositoryNode, type FileNode } from './nodes';
import { heardText } from './wording';

export const FILES_VIEW = 'lockkeeper.files';

const AGE_MS = 60_000;
const SETTLE_MS = 30;

export function createFilesView({ own }: Context, model: FilesModel, files: vscode.FileSystemWatcher): void {
  const changed = own(new vscode.EventEmitter<undefined>());
  const treeDataProvider: vscode.TreeDataProvider<FileNode> = {
    onDidChangeTreeData: changed.event,
    getChildren(parent) {
      const { shown } = model;
      return parent?.children() ?? (shown.length === 1 ? shown.flatMap(contentsOf) : shown.map(repositoryNode));
    },
    getTreeItem: (node) => node.item(),
    resolveTreeItem: (item, node) => Object.assign(item, { tooltip: node.tooltip?.() }),
  };
  const view = own(vscode.window.createTreeView(FILES_VIEW, { treeDataProvider, canSelectMany: true }));
  const setKeys = changedContext();
  let headings = '';

  const redraw = new Alarm(() => {
    changed.fire(undefined);
    if (view.visible) redraw.within(AGE_MS);
  });
  const redrawSoon = (): void => redraw.within(SETTLE_MS);

  function update(): void {
    const { shown } = model;
    const answers = shown.flatMap(({ heard }) => heard?.listed ?? []);
    setKeys({
      usesFileLocks: shown.length > 0,
      hasLockComments: shown.some(({ tree }) => tree.takesComments),
      hasMyFileLocks: answers.some(({ own: mine }) => mine.length > 0),
      hasOthersFileLocks: answers.some(({ own: mine, locks }) => locks.length > mine.length),
    });
    const message = shown.length === 1 ? shown.map(heardText).join() : undefined;
    if (view.message !== message) view.message = message;
    // Redrawing closes a hover, so a poll that finds nothing new leaves the rows alone where it can.
    const before = headings;
    headings = shown.map((each) => each.root + (shown.length > 1 ? heardText(each) : '')).join();
    if (headings !== before) redrawSoon();
  }

  own(model.onDidChange(update));
  own(model.onDidChangeLocks(redrawSoon));
  own(view.onDidChangeVisibility(({ visible }) => visible && redrawSoon()));
  for (const event of [files.onDidCreate, files.onDidDelete]) own(event((uri) => model.entryOf(uri) && redrawSoon()));
  own({ dispose: () => redraw.clear() });
  update();
}
