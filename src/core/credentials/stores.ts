import type { Subscription } from '../support/emitter';
import { LockkeeperError } from '../support/errors';

/** What a login is wanted for. It never holds a secret. */
export interface CredentialQuery {
  /** As authentication.conf spells it: `ssh`, `http`, `https`, `ftp`, `ftps` or `bzr`. */
  readonly scheme: string;
  /** Lower case. */
  readonly host: string;
  /** Only where the URL writes one. */
  readonly port?: number;
  readonly path?: string;
  /** If given, only this user's password is wanted. */
  readonly user?: string;
  /** A redirect led here, so only an entry that names this host, or this host and port, may answer. */
  readonly mustName?: 'host' | 'port';
  /** The local repository that the login is for. If it is trusted, its own configuration counts too. */
  readonly repository?: string;
  /** The server is Git's, so Git's helpers come before an entry that names no host, and may give another user. */
  readonly forGit?: boolean;
}

export interface StoredCredential {
  readonly user: string;
  readonly password?: string;
}

/** A source of passwords. It is given only what it is asked about, never another store's secrets. */
export interface CredentialStore {
  /** What `password_encoding` calls it. */
  readonly name: string;
  /** Makes it a named store: gives the password of a section that names it. `encoded` is the section's `password`. */
  decode?(
    query: CredentialQuery & { readonly user: string },
    encoded: string | undefined,
    warn: Warn,
  ): Eventually<string | undefined>;
  /** Makes it a fallback store, which is asked when authentication.conf gives no password. `explain` takes a reason. */
  lookUp?(query: CredentialQuery, warn: Warn, explain?: Warn): Eventually<StoredCredential | undefined>;
}

export type Warn = (message: string, about?: { readonly otherServer: boolean }) => void;
type Eventually<T> = T | PromiseLike<T>;

/** Fallback stores are asked in this order, and within one rank as they were registered. */
export const storeRank = { saved: 0, file: 1, plugin: 2, tool: 3 } as const;

export class StoreRegistry {
  private readonly entries = new Map<string, { store: CredentialStore; rank: number }>();

  register(store: CredentialStore, rank: number = storeRank.plugin): Subscription {
    const { name } = store;
    if (
      typeof name !== 'string' ||
      !/^[\w.-]{1,64}$/.test(name) ||
      !(store.decode !== undefined || store.lookUp !== undefined)
    ) {
      throw new LockkeeperError(
        'unsupported',
        'A credential store needs a name of letters, digits, "_", "." or "-", and a decode or lookUp function.',
      );
    }
    // Taking over "plain" would hand every password in authentication.conf to the newcomer.
    if (this.entries.has(name))
      throw new LockkeeperError(
        'already-exists',
        `A credential store is already called "${name}". Choose another name.`,
      );
    const entry = {
      store: Object.freeze({ name, decode: store.decode?.bind(store), lookUp: store.lookUp?.bind(store) }),
      rank,
    };
    this.entries.set(name, entry);
    return { dispose: () => void (this.entries.get(name) === entry && this.entries.delete(name)) };
  }

  named(name: string): CredentialStore | undefined {
    const store = this.entries.get(name)?.store;
    return store?.decode === undefined ? undefined : store;
  }

  /** The names that `password_encoding` may have. */
  get encodings(): string[] {
    return [...this.entries.keys()].filter((name) => this.named(name));
  }

  get fallbacks(): CredentialStore[] {
    return this.fallbacksUpTo(Infinity);
  }

  fallbacksUpTo(lastRank: number): CredentialStore[] {
    const entries = [...this.entries.values()].filter(({ store, rank }) => store.lookUp && rank <= lastRank);
    return entries.sort((left, right) => left.rank - right.rank).map(({ store }) => store);
  }
}
