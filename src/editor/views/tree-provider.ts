import * as vscode from 'vscode';
import type { LockEntry, Model } from '../model';
import { problemNode, repositoryNode, type TreeNode } from './nodes';

/** Each open row costs a round trip to the window, so those far below the fold start closed. */
const MAX_EXPANDED = 100;
/** With more ticking rows than this, they take turns. */
const MAX_ROWS_PER_TICK = 50;

export class LocksTreeProvider implements vscode.TreeDataProvider<TreeNode> {
  private readonly changed = new vscode.EventEmitter<TreeNode[] | undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  /** The ticking rows that VS Code has asked for, with the label that each shows. The stalest is first. */
  private readonly shown = new Map<TreeNode, string>();

  constructor(private readonly model: Model) {}

  getChildren(parent?: TreeNode): TreeNode[] {
    if (parent) return parent.children?.() ?? [];
    this.shown.clear();
    const groups = new Map<string, LockEntry[]>();
    for (const entry of this.model.entries) {
      const group = groups.get(entry.lock.repository) ?? [];
      groups.set(entry.lock.repository, group);
      group.push(entry);
    }
    const problems = new Map(this.model.problems.map((problem) => [`${problem.location} ${problem.message}`, problem]));
    return [
      ...[...groups].map(([url, entries], index) => repositoryNode(url, entries, index < MAX_EXPANDED)),
      ...[...problems.values()].map((problem, index) => problemNode(problem, index < MAX_EXPANDED)),
    ];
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
