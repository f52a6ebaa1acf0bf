/** How the monitor hears of changes on a disk. A shell supplies it: the editor has a watcher already. */

export interface WatchRequest {
  readonly path: string;
  /** The directories below it too. */
  readonly recursive?: boolean;
  /** Where each directory costs a watcher: how far down they are worth it, and the names of those that are not. */
  readonly depth?: number;
  readonly skip?: readonly string[];
}

/**
 * @param path The entry that changed. It is the watched directory itself where anything in it may have.
 * @param moved False where only an entry's content changed.
 */
export type ChangeListener = (path: string, moved: boolean) => void;

export interface Watch {
  /** Changes may go unreported, so the owner must poll. */
  readonly failed: boolean;
  /** Whether it hears of changes at this path, however far below. After a yes, it also tells if the path is swapped. */
  covers?(path: string): boolean;
  /** Watches whatever has the path now. */
  renew(): void;
  dispose(): void;
}

export interface Watchers {
  /** The directory need not exist yet. */
  watch(request: WatchRequest, listener: ChangeListener): Watch;
}

export const unwatched: Watch = { failed: true, renew: () => undefined, dispose: () => undefined };
