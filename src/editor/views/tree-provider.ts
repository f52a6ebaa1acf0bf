import * as vscode from 'vscode';
import { concernsServer } from '../../core/monitor/pacer';
import { originOf, tryParse } from '../../core/monitor/places';
import type { WatchProblem } from '../../core/monitor/snapshot';
import type { LockEntry, Model } from '../model';
import { ownerOf } from '../wording';
import { problemNode, repositoryNode, type TreeNode } from './nodes';

/** Each open row costs a round trip to the window, so those far below the fold start closed. */
const MAX_EXPANDED = 100;
/** With more ticking rows than this, they take turns. */
const MAX_ROWS_PER_TICK = 50;

/** A server that is down makes a problem of each of its branches, and they are one thing to put right. */
function groupProblems(problems: readonly WatchProblem[]): { first: WatchProblem; places: Set<string> }[] {
  const groups = new Map<string, { first: WatchProblem; places: Set<string> }>();
  for (const problem of problems) {
    const location = concernsServer(problem) ? tryParse(problem.location) : undefined;
    const key = location?.host ? `${originOf(location)} ${problem.code}` : `${problem.location} ${problem.message}`;
    const group = groups.get(key) ?? { first: problem, places: new Set() };
    groups.set(key, group);
    group.places.add(ownerOf(problem.location));
  }
  return [...groups.values()];
}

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
    return [
      ...[...groups].map(([url, entries], index) => repositoryNode(url, entries, index < MAX_EXPANDED)),
      ...groupProblems(this.model.problems).map(({ first, places }, index) =>
        problemNode(first, places.size - 1, index < MAX_EXPANDED),
      ),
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
