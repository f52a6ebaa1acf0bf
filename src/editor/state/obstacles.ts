import * as vscode from 'vscode';
import type { CheckReport, Finding } from '../../core/doors/maintenance';
import type { Lockkeeper } from '../../core/lockkeeper';

/** What the last check of a repository found in the way, besides locks. */
export interface Obstacle {
  readonly repository: string;
  /** Where that check started. */
  readonly location: string;
  /** It is damage that Repair may mend. */
  readonly isDamage: boolean;
  readonly cause: Finding;
  readonly more: number;
}

/** Remembers the outcome of every check in this window, whoever asked for it. */
export class Obstacles {
  private readonly byRepository = new Map<string, Obstacle>();
  private readonly changed = new vscode.EventEmitter<void>();
  private readonly subscription: vscode.Disposable;
  readonly onDidChange = this.changed.event;

  constructor({ maintenance }: Lockkeeper) {
    this.subscription = maintenance.damage.onDidReview(({ location, report }) => this.note(location, report));
  }

  get all(): Obstacle[] {
    return [...this.byRepository.values()];
  }

  dispose(): void {
    this.subscription.dispose();
    this.changed.dispose();
  }

  private note(location: string, { repository, findings, offers }: CheckReport): void {
    const [cause, ...others] = findings.filter(({ severity }) => severity === 'error');
    const isDamage = offers.includes('repair');
    if (cause) this.byRepository.set(repository, { repository, location, isDamage, cause, more: others.length });
    else if (!this.byRepository.delete(repository)) return;
    this.changed.fire();
  }
}
