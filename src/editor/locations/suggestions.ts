import { isLocalUrl, isWithin } from '../../core/doors/locations';
import type { Suggestion } from '../../core/doors/locks';
import type { Snapshot } from '../../core/doors/monitor';
import type { Watched } from '../state/watched';

export interface Suggested extends Suggestion {
  /** The URL of the branch that names it. */
  readonly branch: string;
}

/** The push and parent locations of local branches, each once, where their locks are not shown already. */
export function suggestionsOf({ sites }: Snapshot, watched: readonly Watched[]): Suggested[] {
  const naming = sites.filter(({ url, direct, suggestions }) => suggestions.length > 0 && direct && isLocalUrl(url));
  const shown = new Set(naming.length > 0 ? sites.map(({ url }) => url) : []);
  const found = new Map<string, Suggested>();
  for (const { url: branch, suggestions } of naming) {
    for (const suggestion of suggestions) {
      const { url } = suggestion;
      if (shown.has(url) || found.has(url) || watched.some(({ name }) => isWithin(url, name))) continue;
      found.set(url, { ...suggestion, branch });
    }
  }
  return [...found.values()].sort((left, right) => (left.url < right.url ? -1 : 1));
}
