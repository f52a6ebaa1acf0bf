/** The workspace's remotes, and what is known of their logins. */
import { takesLogin, type GitAnswer, type GitRemote } from '../../core/doors/credentials';
import { displayUrl, isLocalUrl } from '../../core/doors/locations';
import type { Monitor } from '../../core/doors/monitor';
import { Emitter, messageOf, withoutUrlPasswords } from '../../core/doors/support';
import type { Lockkeeper } from '../../core/lockkeeper';

export interface Remote extends GitRemote {
  readonly folder: string;
}

/** A remote, or else a repository whose remotes could not be listed. */
export interface RemoteEntry {
  readonly folder: string;
  readonly remote?: Remote;
  readonly answer?: GitAnswer;
  /** The answer is one that the person asked for, so every helper had its say. */
  readonly wasAsked?: boolean;
  readonly failure?: string;
}

const keyOf = ({ folder, name }: Remote): string => `${folder}\0${name}`;
const failureOf = (error: unknown): string => withoutUrlPasswords(messageOf(error));

export class Remotes {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.subscribe;
  private readonly byFolder = new Map<string, RemoteEntry[]>();
  private readonly asked = new Map<string, GitAnswer>();
  private reading: AbortController | undefined;
  private isFollowed = false;

  constructor(
    private readonly keeper: Lockkeeper,
    private readonly monitor: Monitor,
  ) {}

  /** The work trees whose logins can be explained, outermost first. */
  get folders(): string[] {
    const { scanner } = this.keeper;
    return this.monitor.snapshot.sites
      .filter(
        ({ direct, system, url }) => direct && isLocalUrl(url) && scanner.providerOf(system).habits.explainsLogins,
      )
      .map(({ url }) => displayUrl(url))
      .sort();
  }

  get entries(): RemoteEntry[] {
    return this.folders
      .flatMap((folder) => this.byFolder.get(folder) ?? [])
      .map((entry) => {
        const answer = entry.remote && this.asked.get(keyOf(entry.remote));
        return answer ? { folder: entry.folder, remote: entry.remote, answer, wasAsked: true } : entry;
      });
  }

  /** Those that take a login, with the one that a plain push goes to first. */
  async listIn(folder: string, signal?: AbortSignal): Promise<Remote[]> {
    return (await this.keeper.gitLogins.remotesOf(folder, { signal }))
      .filter(({ url }) => takesLogin(url))
      .map((remote) => ({ ...remote, folder }))
      .sort((left, right) => Number(right.isDefault) - Number(left.isDefault));
  }

  /** It fails only if no remote is found and some repository could not be read. */
  async list(): Promise<Remote[]> {
    const [found, failures]: [Remote[], unknown[]] = [[], []];
    for (const folder of this.folders)
      found.push(...(await this.listIn(folder).catch((error: unknown) => (failures.push(error), []))));
    if (found.length === 0 && failures.length > 0) throw failures[0];
    return found;
  }

  /** Keeps an answer that the person asked for, until it may be out of date. */
  note(remote: Remote, answer: GitAnswer): void {
    this.asked.set(keyOf(remote), answer);
    this.changed.emit();
  }

  /** Nothing is read while nobody looks. */
  follow(isFollowed: boolean): void {
    this.isFollowed = isFollowed;
    this.reread();
  }

  /** After something that may have changed what a keychain holds, which cannot be seen unasked. */
  expire(): void {
    this.asked.clear();
    this.reread();
  }

  reread(): void {
    this.reading?.abort();
    if (!this.isFollowed) return;
    this.reading = new AbortController();
    void this.read(this.reading.signal);
  }

  dispose(): void {
    this.follow(false);
  }

  /** One repository at a time, since each runs many programs. */
  private async read(signal: AbortSignal): Promise<void> {
    for (const folder of this.folders) {
      const entries = await this.listIn(folder, signal).then(
        (remotes) => Promise.all(remotes.map((remote) => this.readQuietly(remote, signal))),
        (error: unknown): RemoteEntry[] => [{ folder, failure: failureOf(error) }],
      );
      if (signal.aborted) return;
      const same = new Set(entries.map((entry) => JSON.stringify(entry)));
      for (const old of this.byFolder.get(folder) ?? [])
        if (old.remote && !same.has(JSON.stringify(old))) this.asked.delete(keyOf(old.remote));
      this.byFolder.set(folder, entries);
      this.changed.emit();
    }
  }

  private readQuietly(remote: Remote, signal: AbortSignal): Promise<RemoteEntry> {
    const { folder, name } = remote;
    return this.keeper.gitLogins.explain(name, { folder, mayAsk: false, signal }).then(
      (answer) => ({ folder, remote, answer }),
      (error: unknown) => ({ folder, remote, failure: failureOf(error) }),
    );
  }
}
