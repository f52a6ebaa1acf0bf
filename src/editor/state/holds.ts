import * as vscode from 'vscode';
import { displayUrl } from '../../core/doors/locations';
import {
  rereadLock,
  StillHeldError,
  type Borrow,
  type Hold,
  type HoldOptions,
  type Lock,
} from '../../core/doors/locks';
import { Emitter, LockkeeperError, oneAtATime, type Subscription } from '../../core/doors/support';
import type { Lockkeeper } from '../../core/lockkeeper';
import type { Messages } from '../ui/messages';
import { lockName } from '../ui/wording';
import type { LockFollower } from './follower';

export interface OwnHold {
  readonly location: string;
  readonly hold: Hold;
  readonly following: Subscription[];
}

/** More than these, as in a shared repository, are read in one pass and not one by one. */
const FEW_LOCKS = 8;

/** The locks that this window holds. */
export class Holds {
  private readonly held = new Set<OwnHold>();
  private readonly pending = new Set<Promise<unknown>>();
  private readonly betweenLoans = oneAtATime();
  private readonly closing = new AbortController();
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.subscribe;

  constructor(
    private readonly keeper: Lockkeeper,
    private readonly follower: LockFollower,
    private readonly messages: Messages,
  ) {}

  get all(): OwnHold[] {
    return [...this.held];
  }

  /** A lock that was broken and taken again has the same URL, and is not ours. */
  holdOf({ url, fingerprint }: Pick<Lock, 'url' | 'fingerprint'>): OwnHold | undefined {
    return this.all.find(({ hold }) => hold.held().some((own) => own.url === url && own.fingerprint === fingerprint));
  }

  async take(location: string, options: HoldOptions): Promise<OwnHold> {
    const signal = AbortSignal.any([this.closing.signal, ...(options.signal ? [options.signal] : [])]);
    const onLost = (message: string): void => this.messages.warn(message);
    const own = await this.track(
      this.keeper.hold(location, { ...options, signal, onLost }).then((hold) => {
        const taken: OwnHold = { location, hold, following: [] };
        this.held.add(taken);
        return taken;
      }),
    );
    for (const warning of own.hold.warnings ?? []) this.messages.warn(warning);
    await this.warnIfBroken(own);
    this.changed.emit();
    return own;
  }

  /** Lets work go on under these locks. From the first that it borrows until it ends, a release and other such work wait. */
  async lend<T>(work: (borrow: Borrow) => Promise<T>): Promise<T> {
    let turn: Promise<() => void> | undefined;
    const takeTurn = (): Promise<() => void> =>
      new Promise((begin) => void this.betweenLoans(() => new Promise<void>((end) => begin(end))));
    try {
      return await work(async (lock) => {
        if (this.holdOf(lock)) await (turn ??= takeTurn());
        return this.holdOf(lock) !== undefined;
      });
    } finally {
      void turn?.then((end) => end());
    }
  }

  async release(own: OwnHold): Promise<void> {
    if (!(await this.betweenLoans(() => Promise.resolve(this.held.delete(own))))) return;
    for (const subscription of own.following) subscription.dispose();
    try {
      await this.track(own.hold.release());
    } catch (error) {
      throw this.keepUnreleased(error, own.location);
    } finally {
      this.changed.emit();
    }
  }

  /** Locks that a failure left in place stay ours, so that they can be released later. Gives the failure to show. */
  keepUnreleased(error: unknown, location?: string): unknown {
    if (!(error instanceof StillHeldError)) return error;
    const { code, message, hold } = error;
    this.held.add({ location: location ?? this.keeper.scanner.ownerOf(hold.urls.at(-1) ?? ''), hold, following: [] });
    this.changed.emit();
    const advice = vscode.l10n.t('This window still holds a lock. Run Release Lock once the cause is gone.');
    return new LockkeeperError(code, `${advice} ${message}`);
  }

  /** Stops waiting for locks, and releases all that are held. */
  async close(): Promise<void> {
    this.closing.abort();
    await Promise.allSettled(this.pending);
    await Promise.allSettled(this.all.map(({ hold }) => hold.release().catch((error) => this.messages.failure(error))));
    this.held.clear();
  }

  private track<T>(work: Promise<T>): Promise<T> {
    this.pending.add(work);
    return work.finally(() => this.pending.delete(work));
  }

  private async warnIfBroken(own: OwnHold): Promise<void> {
    const { urls } = own.hold;
    const search = { recursive: true, mayContact: () => false };
    const listed = urls.length > FEW_LOCKS ? (await this.keeper.list([own.location], search)).locks : [];
    const byUrl = new Map(listed.map((lock) => [lock.url, lock]));
    // One that cannot be read back is still held, and Release still frees it.
    await Promise.allSettled(
      urls.map(async (url) => this.follow(own, byUrl.get(url) ?? (await rereadLock(this.keeper, url)))),
    );
  }

  private follow(own: OwnHold, lock: Lock | undefined): void {
    if (!lock || this.holdOf(lock) !== own) return;
    const warning = vscode.l10n.t(
      'Someone broke the {0}, which you held. Others may be writing to {1}.',
      lockName(lock),
      displayUrl(own.location),
    );
    own.following.push(this.follower.follow(lock, () => this.messages.warn(warning)));
  }
}
