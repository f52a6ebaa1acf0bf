/**
 * Our own lock on a local tree's dirstate. Breezy rewrites that file in place, and only under an exclusive lock.
 * So a shared one keeps every change out, while `brz status` still runs and just does not save what it learnt.
 */
import { describeHolder } from '../locks/describe';
import type { Holder } from '../locks/lock';
import type { HoldOptions } from '../locks/provider';
import { judgeRunning } from '../locks/verdicts';
import { principalOf, takeOsLock, type HeldOsLock, type OsLockResult } from '../machine/os-lock';
import { sleep } from '../support/cancellation';
import { LockkeeperError } from '../support/errors';
import { displayUrl, nativePath } from '../support/location';
import type { Transport } from '../transport/transport';
import { CONTROL } from './control-directory';
import { DIRSTATE, dirstateFingerprint } from './dirstate-lock';
import type { WaitOptions } from './lock-directory';
import type { Takeable } from './lock-set';

export class DirstateHold implements Takeable {
  readonly url: string;
  readonly isOsLock = true;
  warning: string | undefined;
  private lock: HeldOsLock | undefined;
  private isLost = false;

  constructor(
    private readonly root: Transport,
    private readonly options: Pick<HoldOptions, 'borrow' | 'exclusive' | 'onLost'>,
  ) {
    this.url = root.urlOf(DIRSTATE);
  }

  get isHeld(): boolean {
    return this.lock !== undefined;
  }

  get fingerprint(): string | undefined {
    return this.lock && !this.isLost ? dirstateFingerprint(this.root, process.pid) : undefined;
  }

  attempt(): Promise<void> {
    return this.wait({ timeoutMs: 0 });
  }

  /** Where no lock can be had, it succeeds with a `warning`: the tree's lock directory still keeps writers out. */
  async wait({ timeoutMs = 30_000, pollMs = 500, onHolder }: WaitOptions = {}): Promise<void> {
    if (await this.options.borrow?.({ url: this.url, fingerprint: dirstateFingerprint(this.root, process.pid) }))
      return;
    const deadline = performance.now() + timeoutMs;
    let reported: number | undefined;
    for (;;) {
      const result = await this.take();
      if (result.outcome !== 'busy') return;
      const remainingMs = deadline - performance.now();
      if (remainingMs <= 0)
        throw new LockkeeperError(
          'lock-contention',
          `${displayUrl(this.url)} is locked by ${describeHolder(await holderOf(result.pid))}. Let that process finish, or stop it.`,
        );
      if (result.pid !== reported) onHolder?.(await holderOf(result.pid));
      reported = result.pid;
      await sleep(Math.min(pollMs, remainingMs), this.root.call.signal);
    }
  }

  async unlock(): Promise<void> {
    const { lock, isLost } = this;
    this.lock = undefined;
    this.isLost = false;
    await lock?.release();
    if (isLost) throw new LockkeeperError('lock-broken', this.lossMessage);
  }

  private async take(): Promise<OsLockResult> {
    const { location, call } = this.root;
    const path = nativePath(location.host, this.root.clone(DIRSTATE).path);
    const name = displayUrl(this.url);
    this.warning = undefined;
    let result = await takeOsLock(path, this.options.exclusive ? 'exclusive' : 'shared', call.signal);
    if (result.outcome === 'unavailable' && this.options.exclusive) {
      this.warning = `Readers of ${name} are not kept out, since ${result.cause}.`;
      result = await takeOsLock(path, 'shared', call.signal);
    }
    if (result.outcome === 'held') this.keep(result);
    else if (result.outcome === 'unavailable')
      this.warning = `${name} is not locked, since ${result.cause}. Changes to the tree are kept out, but a reader may still rewrite that file.`;
    // Format 3 has an inventory in its place.
    else if (result.outcome === 'missing' && !(await this.root.has(`${CONTROL}/checkout/inventory`)))
      this.warning = `${name} is missing, so it is not locked. Check the tree.`;
    return result;
  }

  private keep(lock: HeldOsLock): void {
    this.lock = lock;
    void lock.keeperEnded.then(() => {
      if (this.lock !== lock) return;
      this.isLost = true;
      this.options.onLost?.(this.lossMessage);
    });
  }

  private get lossMessage(): string {
    return `The process that kept our lock on ${displayUrl(this.url)} was ended. A reader may have rewritten that file since.`;
  }
}

async function holderOf(pid: number): Promise<Holder> {
  return (await judgeRunning(await principalOf(pid), '')).holder;
}
