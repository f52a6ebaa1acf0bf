/** Follows who waits for a turn, whoever gives the turns. Only a repository that has a queue costs anything. */
import { EventEmitter } from 'vscode';
import { pathOf } from '../../core/doors/locations';
import type { Watch } from '../../core/doors/monitor';
import type { Subscription } from '../../core/doors/support';
import type { Contention } from '../../core/doors/locks';
import type { Context } from '../state/context';

export interface Line extends Contention {
  /** The URL of its repository. */
  readonly repository: string;
}

interface Followed {
  readonly site: string;
  readonly repository: string;
  readonly watch: Watch;
  lines: readonly Line[];
  timer?: NodeJS.Timeout;
}

/** A busy queue changes hundreds of times in this time, and is read once. */
const READ_MS = 500;
/** Shorter waits would only make the view flicker. */
const NOTICED_MS = 1000;

export class Queues {
  private readonly changed = new EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  private readonly followed = new Map<string, Followed>();
  private readonly subscription: Subscription;
  private isInSight = false;

  constructor(private readonly context: Context) {
    this.subscription = context.monitor.onDidChange(() => this.isInSight && this.follow());
  }

  get lines(): Line[] {
    return [...this.followed.values()].flatMap(({ lines }) => lines);
  }

  /** Nothing is watched or read for a view that is hidden. */
  setInSight(isInSight: boolean): void {
    if (isInSight === this.isInSight) return;
    this.isInSight = isInSight;
    this.follow();
  }

  dispose(): void {
    this.changed.dispose();
    this.subscription.dispose();
    this.setInSight(false);
  }

  private follow(): void {
    const { monitor, watchers } = this.context;
    const wanted = new Set<string>();
    for (const { queue, url, repository = url } of this.isInSight ? monitor.snapshot.sites : []) {
      if (queue === undefined) continue;
      wanted.add(queue);
      if (this.followed.has(queue)) continue;
      const watch = watchers.watch({ path: pathOf(queue) }, () => this.readSoon(queue));
      this.followed.set(queue, { site: url, repository, watch, lines: [] });
      this.readSoon(queue, 0);
    }
    for (const [queue, { watch, timer, lines }] of this.followed) {
      if (wanted.has(queue)) continue;
      this.followed.delete(queue);
      watch.dispose();
      clearTimeout(timer);
      if (lines.length > 0) this.changed.fire();
    }
  }

  private readSoon(queue: string, afterMs = READ_MS): void {
    const followed = this.followed.get(queue);
    if (followed) followed.timer ??= setTimeout(() => void this.read(queue, followed), afterMs);
  }

  private async read(queue: string, followed: Followed): Promise<void> {
    const { keeper, messages } = this.context;
    const { site, repository, watch } = followed;
    followed.timer = undefined;
    const found = await keeper.turns.contendedAt(pathOf(site)).catch((error: unknown) => {
      messages.logFailure(`Reading the queue in ${queue}`, error);
      return [];
    });
    // A wait grows long, and a process dies, without any event.
    if (found.length > 0) this.readSoon(queue);
    else if (watch.failed) this.readSoon(queue, 10 * READ_MS);
    const lines = found
      .filter(({ waiting }) => waiting.some(({ startedMs }) => Date.now() - startedMs >= NOTICED_MS))
      .map((contention) => ({ ...contention, repository }));
    if (JSON.stringify(lines) === JSON.stringify(followed.lines)) return;
    followed.lines = lines;
    this.changed.fire();
  }
}
