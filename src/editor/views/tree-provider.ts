import * as vscode from 'vscode';
import type { Model } from '../state/model';
import type { Queues } from '../turns/queues';
import { lockNodes, type Abilities } from './lock-nodes';
import { obstacleNode } from './obstacle-nodes';
import { problemNodes } from './problem-nodes';
import type { TreeNode } from './rows';
import { turnNodes } from './turn-nodes';

/** With more ticking rows than this, they take turns. */
const MAX_ROWS_PER_TICK = 50;

export class LocksTreeProvider implements vscode.TreeDataProvider<TreeNode> {
  private readonly changed = new vscode.EventEmitter<TreeNode[] | undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  /** The ticking rows that VS Code has asked for, with the age that each shows. The stalest is first. */
  private readonly shown = new Map<TreeNode, string>();
  wasDrawn = false;

  constructor(
    private readonly model: Model,
    private readonly queues: Queues,
    private readonly abilitiesOf: Abilities,
  ) {}

  getChildren(parent?: TreeNode): TreeNode[] {
    if (parent) return parent.children?.() ?? [];
    this.wasDrawn = true;
    this.shown.clear();
    return this.topRows();
  }

  topRows(): TreeNode[] {
    const { model } = this;
    return [
      ...lockNodes(model.entries, this.abilitiesOf),
      ...this.queues.lines.flatMap(turnNodes),
      ...model.obstacles.map(obstacleNode),
      ...problemNodes(model),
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
