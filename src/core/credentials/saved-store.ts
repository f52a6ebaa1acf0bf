/**
 * Passwords in the editor's SecretStorage, format version 1. Each has a key of its own, so two windows
 * never overwrite each other's. Older editors cannot list their keys, so an index names them. The index
 * can lose a race, and is therefore only a hint: a window that sees a key missing from it puts it back.
 */
import { withDeadline } from '../support/cancellation';
import { Emitter, type Subscription } from '../support/emitter';
import { LockkeeperError } from '../support/errors';
import { parseObject } from '../support/json';
import { DEFAULT_PORTS } from '../support/location';
import { oneAtATime } from '../support/scheduling';
import type { CredentialQuery, CredentialStore, StoredCredential, Warn } from './stores';

/** The shape of VS Code's `SecretStorage`. */
export interface SecretVault {
  get(key: string): PromiseLike<string | undefined>;
  store(key: string, value: string): PromiseLike<void>;
  delete(key: string): PromiseLike<void>;
  keys?(): PromiseLike<string[]>;
  onDidChange(listener: (event: { readonly key: string }) => void): Subscription;
}

export interface SavedKey {
  readonly scheme: string;
  readonly host: string;
  /** Absent for the scheme's default. */
  readonly port?: number;
  readonly user: string;
}

const VERSION = 1;
const PREFIX = 'credential:';
const INDEX = 'credential-index';

export class SavedStore implements CredentialStore {
  readonly name = 'SecretStorage';
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.subscribe;
  private readonly loginChanged = new Emitter<{ key: SavedKey; password: string | undefined }>();
  /** Fires before `onDidChange`. A login that was forgotten has no password. */
  readonly onDidChangeLogin = this.loginChanged.subscribe;
  /** The keys that this window has seen written, by itself or by another. */
  private readonly seen = new Set<string>();
  private readonly subscription: Subscription;
  private readonly inTurn = oneAtATime();

  constructor(
    private readonly vault: SecretVault,
    private readonly onTrouble: (message: string) => void,
    /** Long, since a busy editor is slow too. A sign-in has its own, shorter patience. */
    private readonly patienceMs = 20_000,
  ) {
    this.subscription = vault.onDidChange(({ key }) => {
      if (key.startsWith(PREFIX)) this.seen.add(key);
      // The trouble has been told already.
      void Promise.allSettled([this.announce(key), this.mendIndex()]).then(() => this.changed.emit());
    });
  }

  async list(): Promise<SavedKey[]> {
    const listed = await this.use(async () => this.vault.keys?.().then(undefined, () => undefined));
    const keys = [...new Set([...(listed ?? (await this.readIndex()) ?? []), ...this.seen])].sort();
    return (await this.present(keys)).flatMap((key) => parseKey(key) ?? []);
  }

  async save(saved: SavedKey, password: string): Promise<void> {
    const key = formatKey(saved);
    await this.use(() => this.vault.store(key, JSON.stringify({ version: VERSION, password })));
    this.seen.add(key);
    await this.mendIndex();
  }

  async forget(saved: SavedKey): Promise<void> {
    await this.use(() => this.vault.delete(formatKey(saved)));
    await this.mendIndex();
  }

  async lookUp(query: Omit<CredentialQuery, 'path'>, warn: Warn): Promise<StoredCredential | undefined> {
    const fits = (saved: SavedKey): boolean => formatKey({ ...query, user: saved.user }) === formatKey(saved);
    const [user, ...others] =
      query.user === undefined ? (await this.list()).filter(fits).map((saved) => saved.user) : [query.user];
    if (user === undefined) return undefined;
    if (others.length > 0)
      warn(
        `Several logins are saved for ${query.host}, and that of ${user} is used. To choose, put the user in the URL.`,
      );
    const text = await this.use(() => this.vault.get(formatKey({ ...query, user })));
    if (text === undefined) return undefined;
    const { version, password } = parseObject(text);
    if (version === VERSION && typeof password === 'string') return { user, password };
    warn(
      `The saved login of ${user} at ${query.host} is damaged, or from a newer Lockkeeper. Update Lockkeeper, or save it again.`,
    );
    return undefined;
  }

  dispose(): void {
    this.subscription.dispose();
  }

  private async announce(name: string): Promise<void> {
    const key = name.startsWith(PREFIX) ? parseKey(name) : undefined;
    if (key) this.loginChanged.emit({ key, password: (await this.lookUp(key, () => undefined))?.password });
  }

  /** Gives `undefined` for an index of a later version, which must be left as it is. */
  private async readIndex(): Promise<string[] | undefined> {
    const { version, keys } = parseObject((await this.use(() => this.vault.get(INDEX))) ?? '');
    if (typeof version === 'number' && version > VERSION) return undefined;
    return Array.isArray(keys) ? keys.filter((key) => typeof key === 'string') : [];
  }

  private mendIndex(): Promise<void> {
    return this.inTurn(async () => {
      const indexed = await this.readIndex();
      if (!indexed) return;
      for (const key of indexed) this.seen.add(key);
      const keys = await this.present([...this.seen].sort());
      if (keys.join() !== indexed.join())
        await this.use(() => this.vault.store(INDEX, JSON.stringify({ version: VERSION, keys })));
    });
  }

  private async present(keys: readonly string[]): Promise<string[]> {
    const own = keys.filter((key) => key.startsWith(PREFIX));
    const values = await this.use(() => Promise.all(own.map((key) => this.vault.get(key))));
    return own.filter((_, index) => values[index] !== undefined);
  }

  /** The keyring's own error is not repeated, since it may quote what was being stored. */
  private async use<T>(work: () => PromiseLike<T>): Promise<T> {
    const late = new Error('late');
    try {
      return await withDeadline(Promise.resolve().then(work), this.patienceMs, () => late);
    } catch (error) {
      const message = `The system's keyring ${error === late ? 'does not answer' : 'failed'}, so saved passwords cannot be used. Unlock it, then try again.`;
      this.onTrouble(message);
      throw new LockkeeperError(error === late ? 'timeout' : 'io', message);
    }
  }
}

function formatKey({ scheme, host, port, user }: SavedKey): string {
  return (
    PREFIX + JSON.stringify([scheme, host.toLowerCase(), port === DEFAULT_PORTS[scheme] ? null : (port ?? null), user])
  );
}

function parseKey(key: string): SavedKey | undefined {
  const { 0: scheme, 1: host, 2: port, 3: user } = parseObject(key.slice(PREFIX.length));
  if (typeof scheme !== 'string' || typeof host !== 'string' || typeof user !== 'string') return undefined;
  return typeof port === 'number' ? { scheme, host, port, user } : { scheme, host, user };
}
