import type { Suggestion } from '../../core/locks/provider';
import { isWithin } from '../../core/monitor/places';
import type { Snapshot } from '../../core/monitor/snapshot';
import { isLocalUrl } from '../../core/transport/location';
import type { Watched } from './watched';

export interface Suggested extends Suggestion {
  /** The URL of the branch that names it. */
  readonly branch: string;
}

/** The push and parent locations of local branches, each once, where their locks are not shown already. */
export function suggestionsOf({ sites }: Snapshot, watched: readonly Watched[]): Suggested[] {
  const shown = new Set(sites.map(({ url }) => url));
  const found = new Map<string, Suggested>();
  for (const { url: branch, direct, suggestions } of sites) {
    for (const suggestion of direct && isLocalUrl(branch) ? suggestions : []) {
      const { url } = suggestion;
      if (shown.has(url) || found.has(url) || watched.some(({ name }) => isWithin(url, name))) continue;
      found.set(url, { ...suggestion, branch });
    }
  }
  return [...found.values()].sort((left, right) => (left.url < right.url ? -1 : 1));
}
