/** What modules learn or open on behalf of one owner, such as a passphrase or a process, until the owner closes. */
export class Kept {
  private readonly entries = new Map<() => unknown, { value: unknown; end(): void }>();

  /** @param make It is the key too, so declare it once. */
  of<T>(make: () => T, end?: (value: T) => void): T {
    if (!this.entries.has(make)) {
      const value = make();
      this.entries.set(make, { value, end: () => end?.(value) });
    }
    return this.entries.get(make)?.value as T;
  }

  clear(): void {
    for (const entry of this.entries.values()) entry.end();
    this.entries.clear();
  }
}
