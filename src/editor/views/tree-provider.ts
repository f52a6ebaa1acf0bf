import * as vscode from 'vscode';
import type { LockEntry, Model } from '../state/model';
import { repositoryNode } from './lock-nodes';
import { groupProblems, problemNode } from './problem-nodes';
import type { TreeNode } from './rows';

/** Each open row costs a round trip to the window, so those far below the fold start closed. */
const MAX_EXPANDED = 100;
/** With more ticking rows than this, they take turns. */
const MAX_ROWS_PER_TICK = 50;

export class LocksTreeProvider implements vscode.TreeDataProvider<TreeNode> {
  private readonly changed = new vscode.EventEmitter<TreeNode[] | undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  /** The ticking rows that VS Code has asked for, with the label that each shows. The stalest is first. */
  private readonly shown = new Map<TreeNode, string>();
  wasDrawn = false;

  constructor(private readonly model: Model) {}

  getChildren(parent?: TreeNode): TreeNode[] {
    if (parent) return parent.children?.() ?? [];
    this.wasDrawn = true;
    this.shown.clear();
    return this.topRows();
  }

  topRows(): TreeNode[] {
    const groups = new Map<string, LockEntry[]>();
    for (const entry of this.model.entries) {
      const group = groups.get(entry.lock.repository) ?? [];
      groups.set(entry.lock.repository, group);
      group.push(entry);
    }
    return [
      ...[...groups].map(([url, entries], index) => repositoryNode(url, entries, index < MAX_EXPANDED)),
      ...groupProblems(this.model.problems).map(({ first, places }, index) =>
        problemNode(first, places.size - 1, index < MAX_EXPANDED),
      ),
    ];
  }

  /** Only top rows are ever revealed. */
  getParent(): undefined {
    return undefined;
  }

  getTreeItem(node: TreeNode): vscode.TreeItem {
    if (node.ticking) this.shown.set(node, node.ticking());
    return node.item();
  }

  resolveTreeItem(item: vscode.TreeItem, node: TreeNode): vscode.TreeItem {
    item.tooltip = node.tooltip?.();
    return item;
  }

  redraw(): void {
    this.changed.fire(undefined);
  }

  /** Redraws only the ages whose text has changed, which leaves other rows and their hovers alone. */
  tick(): void {
    const due: TreeNode[] = [];
    for (const [node, label] of this.shown) {
      if (node.ticking?.() !== label && due.push(node) === MAX_ROWS_PER_TICK) break;
    }
    // Drawing a row puts it back, at the end. One that has left the tree is not drawn, and so is forgotten.
    for (const node of due) this.shown.delete(node);
    if (due.length > 0) this.changed.fire(due);
  }

  dispose(): void {
    this.changed.dispose();
  }
}
