import type { LockDirectory, WaitOptions } from '../../lock-directory';
import type { Takeable } from '../../lock-set';

/** A lock that we hold while the directory around it is renamed. It is released where it went. */
export class MovableLock implements Takeable {
  private token: string | undefined;
  private moved: LockDirectory | undefined;

  constructor(private readonly taken: LockDirectory) {}

  get url(): string {
    return (this.moved ?? this.taken).url;
  }

  get isHeld(): boolean {
    return this.taken.isHeld;
  }

  get fingerprint(): string | undefined {
    return this.taken.fingerprint;
  }

  async attempt(): Promise<void> {
    this.token = await this.taken.attempt();
  }

  async wait(options: WaitOptions): Promise<void> {
    this.token = await this.taken.wait(options);
  }

  confirm(): Promise<void> {
    return this.taken.confirm();
  }

  movedTo(place: LockDirectory): void {
    this.moved = place;
  }

  async unlock(): Promise<void> {
    const { moved, token, taken } = this;
    if (moved && token !== undefined) {
      if (!moved.isHeld) await moved.adopt(token);
      moved.leaveInPlace(false);
      await moved.unlock();
      taken.leaveInPlace();
    }
    await taken.unlock();
  }
}
