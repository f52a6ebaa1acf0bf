import { LRUCache } from 'lru-cache';
import type { Location } from '../support/location';
import type { Headers } from '../transport/http/protocol/message';
import type { Operation } from './endpoint';

/** What `git-lfs-authenticate` gives. */
export interface Grant {
  readonly location: Location;
  readonly headers: Headers;
  readonly expiresAt: number;
  /** Of the ssh password that it was given for. */
  readonly withdrawn?: AbortSignal;
}

/** What one work tree has learnt of one server. It outlasts an `open`, so that a refresh is one request. */
export interface ServerMemory {
  signIn?: 'basic' | 'negotiate';
  /** This login can only list, and is not asked to verify for a while. */
  reader?: { readonly identity: string | undefined; readonly until: number };
  /** The fingerprint of a URL's user that was no valid token. */
  refusedToken?: string;
  lacksSshCommand?: boolean;
  readonly grants: Map<Operation, Grant>;
}

export const serverMemories = (): LRUCache<string, ServerMemory> =>
  new LRUCache<string, ServerMemory>({ max: 4096, memoMethod: () => ({ grants: new Map() }) });
