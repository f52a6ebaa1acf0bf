import { onCancel } from '../support/cancellation';
import { hasCode, LockkeeperError } from '../support/errors';
import { limits } from '../support/limits';
import { displayUrl } from '../support/location';
import type { Transport } from './transport';

/**
 * Ends the walk of a tree that a server makes up as it goes. The limit on depth cannot: two names in each
 * directory make 2^100 of them above it. A disk is finite, so its walks are free.
 */
export class WalkBudget {
  private directories = 0;
  private pathBytes = 0;
  private refusals = 0;
  private readonly ended = new AbortController();

  constructor(private readonly start: Transport) {}

  /** Thousands of reads may be queued for the server when the walk ends. Those made through this are dropped then. */
  read<T>(directory: Transport, work: (directory: Transport) => Promise<T>): Promise<T> {
    if (directory.capabilities.local) return work(directory);
    const stopListening = onCancel(directory.call.signal, () => this.ended.abort());
    return work(directory.withCall({ ...directory.call, signal: this.ended.signal })).finally(stopListening);
  }

  /** Counts the directories that were found in `parent`. What it throws must end the whole walk. */
  found(parent: string, names: readonly string[]): void {
    this.directories += names.length;
    for (const name of names) this.pathBytes += parent.length + name.length;
    this.check();
  }

  /** Counts a directory that could not be listed. What it throws must end the whole walk. */
  failed(error: unknown): void {
    if (hasCode(error, 'too-large')) this.refusals++;
    this.check();
  }

  private check(): void {
    const isSpent =
      this.directories > limits.walkDirectories ||
      this.pathBytes > limits.walkPathBytes ||
      this.refusals > limits.walkRefusals;
    if (!isSpent || this.start.capabilities.local) return;
    this.ended.abort();
    throw new LockkeeperError(
      'too-large',
      `${displayUrl(this.start.url)} has directories that seem never to end, so not all were searched. Look for a loop of links there, or name a smaller place.`,
    );
  }
}
