/**
 * Bazaar's lock, which needs nothing of a transport but a rename. A taker fills a directory of its own
 * and renames it to `held`; only one such rename can succeed. The nonce in `held/info` says whose it is.
 * Where a rename would overwrite, lock-claim.ts stands in for it.
 */
import { hostname } from 'node:os';
import { alreadyReleased, broke, changedHands, displaced, putBack } from '../locks/break-results';
import { describeHolder } from '../locks/describe';
import type { BreakResult, Holder, LockEvent } from '../locks/lock';
import type { Borrow } from '../locks/provider';
import { judgeHolder } from '../locks/verdicts';
import { isThisHost } from '../machine/user';
import { sleep, throwIfCancelled } from '../support/cancellation';
import { hasCode, LockkeeperError } from '../support/errors';
import { displayUrl } from '../support/location';
import { pathError } from '../support/path-errors';
import { randomName, type Transport } from '../transport/transport';
import { claimHeld, type Modes } from './lock-claim';
import { formatLockInfo } from './lock-info';
import { HELD, readRecord, type LockRecord } from './lock-record';
import { discard, failureOf, readBack, removeLock, type Removal } from './lock-removal';
import type { UserConfig } from './user-config';

export interface LockDirectoryOptions {
  readonly identity: Pick<UserConfig, 'user' | 'ownNames' | 'stealDead'>;
  /** The control directory, whose mode new files and directories follow. */
  readonly control?: Transport;
  readonly borrow?: Borrow;
  readonly onEvent?: (event: LockEvent) => void;
}

export interface WaitOptions {
  /** The default is 30 seconds. */
  readonly timeoutMs?: number;
  /** The default is one second. */
  readonly pollMs?: number;
  /** Called on the first refusal, and whenever the holder changes. */
  readonly onHolder?: (holder: Holder) => void;
}

/** What `held` says after a try to take it, and what the try seemed to fail with. */
interface Try {
  readonly record: LockRecord | undefined;
  readonly failure: LockkeeperError | undefined;
}

/** A lock can be released, or stolen, between our refusal and our look at it. */
const TRIES_PER_ATTEMPT = 5;

export class LockDirectory {
  private nonce: string | undefined;
  private claimed: string | undefined;
  /** Of tries that seemed to fail. A breaker may have had one of them aside at the moment that we looked. */
  private readonly triedNonces = new Set<string>();
  private releaseInDoubt = false;
  private reading = false;
  private staysInPlace = false;
  private isBorrowed = false;

  constructor(
    private readonly directory: Transport,
    private readonly options: LockDirectoryOptions,
  ) {}

  get url(): string {
    return this.directory.url;
  }

  /** Whether this object has the lock, as far as it knows. `confirm` asks the disk. */
  get isHeld(): boolean {
    return this.nonce !== undefined;
  }

  /** Of the lock that this object has. */
  get fingerprint(): string | undefined {
    return this.claimed;
  }

  async create(): Promise<void> {
    await this.directory.ensureDirectory('', (await this.modes()).directory);
  }

  peek(): Promise<LockRecord | undefined> {
    return readRecord(this.directory);
  }

  /** Takes the lock now or fails with `lock-contention`. Gives the token. */
  attempt(): Promise<string> {
    return this.wait({ timeoutMs: 0 });
  }

  /** Takes the lock, waiting for it if need be. Gives the token. */
  async wait({ timeoutMs = 30_000, pollMs = 1000, onHolder }: WaitOptions = {}): Promise<string> {
    this.requireIdle();
    if (this.directory.readOnly) throw pathError('read-only', displayUrl(this.url));
    await this.refuseLink();
    const deadline = performance.now() + timeoutMs;
    let reported: string | undefined;
    for (;;) {
      const other = await this.takeOrSteal();
      if (this.nonce !== undefined) return this.nonce;
      const remainingMs = deadline - performance.now();
      if (remainingMs <= 0) {
        const holder = other ? describeHolder(other.holder) : 'one process after another';
        throw new LockkeeperError(
          'lock-contention',
          `${this.name} is held by ${holder}. Wait for it, or break it if its holder is gone.`,
        );
      }
      if (other && other.fingerprint !== reported) onHolder?.(other.holder);
      reported = other?.fingerprint;
      await sleep(Math.min(pollMs, remainingMs), this.directory.call.signal);
    }
  }

  /** Readers need no lock, so this takes nothing and works on a read-only transport. */
  lockRead(): void {
    this.requireIdle();
    this.reading = true;
  }

  async validateToken(token: string): Promise<void> {
    await this.recordUnder(token);
  }

  /** Takes over a lock that was left in place. It stays in place on unlock, unless `leaveInPlace(false)` is called. */
  async adopt(token: string): Promise<void> {
    this.requireIdle();
    this.claimed = (await this.recordUnder(token)).fingerprint;
    this.nonce = token;
    this.staysInPlace = true;
  }

  /** Makes `unlock` leave the lock on disk, for whoever has the token. */
  leaveInPlace(leave = true): void {
    this.staysInPlace = leave;
  }

  /** Fails with `lock-broken` if the lock is no longer ours. */
  async confirm(): Promise<void> {
    const nonce = this.requireHeld();
    const record = await this.peek();
    if (record?.nonce !== nonce) throw this.brokenError(record);
  }

  async unlock(): Promise<void> {
    if (this.reading) {
      this.reading = false;
      return;
    }
    const nonce = this.requireHeld();
    if (this.isBorrowed) return this.giveBack(nonce);
    const wasInDoubt = this.releaseInDoubt;
    const removal = this.staysInPlace ? undefined : await this.removeOwn(nonce);
    this.nonce = this.claimed = undefined;
    this.staysInPlace = this.releaseInDoubt = false;
    if (!removal) return;
    if (removal.outcome === 'removed') return this.emit('released', removal.record);
    if (removal.outcome === 'put-back' || removal.outcome === 'displaced') {
      const { message, advice } = this.resultOf(removal);
      throw new LockkeeperError(
        'lock-broken',
        `${this.brokenError(undefined).message} ${removal.outcome === 'displaced' ? `${message} ` : ''}${advice}`,
      );
    }
    if (!wasInDoubt) throw this.brokenError(removal.outcome === 'free' ? undefined : removal.record);
  }

  /** Breaks the lock if it still has this fingerprint. An empty, corrupt or missing record has one too. */
  async break(fingerprint: string): Promise<BreakResult> {
    if (this.directory.readOnly) throw pathError('read-only', displayUrl(this.url));
    await this.refuseLink();
    const removal = await removeLock(this.directory, 'broken', (record) => record.fingerprint === fingerprint);
    if (removal.outcome === 'removed') this.emit('broken', removal.record);
    return this.resultOf(removal);
  }

  private async recordUnder(token: string): Promise<LockRecord> {
    const record = await this.peek();
    if (record?.nonce === token) return record;
    throw new LockkeeperError('token-mismatch', `${this.name} is not held under that token. Take the lock afresh.`);
  }

  private resultOf(removal: Removal): BreakResult {
    if (removal.outcome === 'free') return alreadyReleased(this.name);
    const { holder } = removal.record;
    if (removal.outcome === 'removed') return broke(this.name, holder, removal.litter);
    if (removal.outcome === 'displaced') return displaced(this.name, holder, removal.aside);
    return (removal.outcome === 'put-back' ? putBack : changedHands)(this.name, holder);
  }

  private async removeOwn(nonce: string): Promise<Removal> {
    try {
      return await removeLock(this.directory.uncancellable(), 'releasing', (record) => record.nonce === nonce);
    } catch (error) {
      this.releaseInDoubt ||= hasCode(error, 'outcome-unknown');
      if (!(error instanceof LockkeeperError) || error.message.includes(this.name)) throw error;
      throw new LockkeeperError(error.code, `The lock ${this.name} was not released. ${error.message}`);
    }
  }

  private claim(record: LockRecord | undefined): boolean {
    if (!record?.nonce || !this.triedNonces.has(record.nonce)) return false;
    this.nonce = record.nonce;
    this.claimed = record.fingerprint;
    this.triedNonces.clear();
    this.emit('acquired', record);
    return true;
  }

  /** Gives whether the holder is out of the way. */
  private async borrow({ nonce, fingerprint }: LockRecord): Promise<boolean> {
    if (!nonce || !(await this.options.borrow?.({ url: this.url, fingerprint }))) return false;
    // The lender may have kept us waiting.
    if ((await this.peek())?.nonce !== nonce) return true;
    [this.nonce, this.claimed, this.isBorrowed] = [nonce, fingerprint, true];
    return true;
  }

  private async giveBack(nonce: string): Promise<void> {
    [this.nonce, this.claimed, this.isBorrowed] = [undefined, undefined, false];
    const record = await readRecord(this.directory.uncancellable());
    if (record?.nonce !== nonce) throw this.brokenError(record);
  }

  /** Gives the holder that stands in the way, if we did not get the lock and one was seen. */
  private async takeOrSteal(): Promise<LockRecord | undefined> {
    const { stealDead, ownNames } = this.options.identity;
    for (let tries = 0; tries < TRIES_PER_ATTEMPT && !this.isHeld; tries++) {
      const other = (await this.peek()) ?? (await this.take(tries === TRIES_PER_ATTEMPT - 1));
      if (!other || this.claim(other) || (await this.borrow(other))) continue;
      // Nobody confirms a theft, so as in Breezy it is only ever of this machine's locks.
      const maySteal = stealDead && isThisHost(other.holder.host ?? '');
      if (!maySteal || (await judgeHolder(other.holder, { ownNames, at: this.directory })).liveness !== 'dead')
        return other;
      const { outcome, message, advice } = await this.break(other.fingerprint);
      if (outcome === 'displaced') throw new LockkeeperError('lock-broken', `${message} ${advice}`);
    }
    return undefined;
  }

  private async take(isLastTry: boolean): Promise<LockRecord | undefined> {
    const modes = await this.modes();
    throwIfCancelled(this.directory.call.signal);
    const directory = this.directory.uncancellable();
    const nonce = randomName();
    const seconds = Math.floor(Date.now() / 1000);
    const info = formatLockInfo({
      host: hostname(),
      nonce,
      pid: process.pid,
      seconds,
      user: this.options.identity.user,
    });
    // Whatever the server answers, only the nonce says who has the lock.
    this.triedNonces.add(nonce);
    const { record, failure } = directory.capabilities.renameOverwrites
      ? await this.takeByClaim(directory, info, modes)
      : await this.takeByRename(directory, nonce, info, modes);
    if (record?.nonce === nonce && this.claim(record)) return undefined;
    // SFTP and FTP have no word for "taken", so a refusal by a holder who has since gone looks like any fault.
    const mayBeRefusal = isLastTry
      ? ['already-exists', 'not-empty']
      : ['already-exists', 'not-empty', 'io', 'permission-denied'];
    if (!record && failure && !mayBeRefusal.includes(failure.code)) throw failure;
    return record;
  }

  private async takeByClaim(directory: Transport, info: Buffer, modes: Modes): Promise<Try> {
    await directory.ensureDirectory('', modes.directory);
    const failure = await failureOf(claimHeld(directory, info, modes));
    return { failure, record: await readBack(directory, HELD) };
  }

  private async takeByRename(directory: Transport, nonce: string, info: Buffer, modes: Modes): Promise<Try> {
    const pending = `${randomName()}.tmp`;
    try {
      await directory.mkdir(pending, modes.directory).catch(async (error) => {
        if (!hasCode(error, 'not-found')) throw error;
        await directory.ensureDirectory('', modes.directory);
        await directory.mkdir(pending, modes.directory);
      });
      await directory.putNonAtomic(`${pending}/info`, info, modes.file);
    } catch (error) {
      await discard(directory, pending);
      throw error;
    }

    const failure = await failureOf(directory.renamePatiently(pending, HELD));
    // An unanswered rename may yet be made, unless its source is gone.
    const withdrawn = hasCode(failure, 'timeout', 'connection-lost') ? `${randomName()}.tmp` : undefined;
    if (withdrawn) await failureOf(directory.rename(pending, withdrawn));
    const record = await readBack(directory, HELD);
    if (record?.nonce === nonce) return { record, failure };
    await discard(directory, pending);
    if (withdrawn) await discard(directory, withdrawn);
    // Some servers "succeed" by moving our directory into the holder's.
    if ((await directory.statIfPresent(HELD).catch(() => undefined))?.kind === 'directory')
      await discard(directory, `${HELD}/${pending}`);
    return { record, failure };
  }

  private async modes(): Promise<Modes> {
    const control = await this.options.control?.statIfPresent('');
    if (!control?.mode || control.kind !== 'directory') return {};
    const directory = control.mode | 0o700;
    return { directory, file: directory & 0o666 };
  }

  private async refuseLink(): Promise<void> {
    if ((await this.directory.statIfPresent(''))?.kind !== 'link') return;
    throw new LockkeeperError(
      'outside-base',
      `${this.name} is a symbolic link, so it was left alone. Look at where it leads.`,
    );
  }

  private get name(): string {
    return displayUrl(this.url);
  }

  private emit(type: LockEvent['type'], { holder, text }: LockRecord): void {
    this.options.onEvent?.({ type, url: this.url, holder, record: text });
  }

  private requireIdle(): void {
    if (this.isHeld || this.reading)
      throw new LockkeeperError('lock-contention', `This object already holds ${this.name}. Unlock it first.`);
  }

  private requireHeld(): string {
    if (this.nonce === undefined)
      throw new LockkeeperError('lock-not-held', `This object does not hold ${this.name}. Take it first.`);
    return this.nonce;
  }

  private brokenError(now: LockRecord | undefined): LockkeeperError {
    const successor = now ? `, and ${describeHolder(now.holder)} holds it now` : '';
    return new LockkeeperError(
      'lock-broken',
      `Someone broke our lock ${this.name}${successor}. Others may have written meanwhile.`,
    );
  }
}
