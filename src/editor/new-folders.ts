/**
 * On Linux the editor's watcher is deaf below a folder that was moved in, or filled as fast as it was made. So this
 * keeps track of what has appeared since the window opened. It is pure.
 */
import { dirname } from 'node:path';

/** Events do not tell a folder from a file, and a build makes many files. */
const MAX_PATHS = 10_000;

function* upFrom(path: string): Generator<string> {
  for (let at = path, last = ''; at !== last; [at, last] = [dirname(at), at]) yield at;
}

export class NewFolders {
  private readonly appeared = new Set<string>();
  private readonly aboveWatches = new Set<string>();

  noteWatch(path: string): void {
    for (const folder of upFrom(path)) {
      if (this.aboveWatches.has(folder)) return;
      this.aboveWatches.add(folder);
    }
  }

  /** Gives whether something may be watched at or below it. A quick swap of two folders is told as a mere change. */
  noteEvent(path: string, kind: 'created' | 'changed' | 'deleted'): boolean {
    const isWatched = this.aboveWatches.has(path);
    if (kind === 'deleted') this.appeared.delete(path);
    else if ((kind === 'created' || isWatched) && !this.contain(path)) this.appeared.add(path);
    if (this.appeared.size > MAX_PATHS) this.appeared.delete(this.appeared.values().next().value ?? '');
    return isWatched && kind !== 'deleted';
  }

  contain(path: string): boolean {
    if (this.appeared.size > 0) for (const folder of upFrom(path)) if (this.appeared.has(folder)) return true;
    return false;
  }
}
