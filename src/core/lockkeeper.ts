import { breakLock, breakLocks } from './actions/breaking';
import { Branching } from './bazaar/branching';
import { CheckedBazaar } from './bazaar/maintenance/checking';
import { Maintenance } from './bazaar/maintenance/maintenance';
import { readUserConfig, type UserConfig } from './bazaar/user-config';
import { Logins } from './credentials/logins';
import { CredentialResolver, type CredentialPaths } from './credentials/resolver';
import { FileLocks } from './file-locks/file-locks';
import { GitLfsProvider } from './git-lfs/provider';
import { GitLogins } from './git/logins/index';
import { GitProvider } from './git/provider';
import { Turns, type HeldTurn, type HoldTurnOptions } from './git/turns/index';
import { JujutsuProvider } from './jujutsu/provider';
import { Checker } from './checks/checker';
import { describeHolder } from './locks/describe';
import { findContaining } from './locks/finder';
import type { BreakResult, Listing, Lock, LockEvent } from './locks/lock';
import type { Hold, HoldOptions } from './locks/provider';
import { Scanner, type FindOptions } from './locks/scanner';
import { withSystemCase, type Environment } from './machine/environment';
import { withChosenGit } from './machine/run-git';
import { MercurialProvider } from './mercurial/provider';
import { SubversionFileLocks } from './subversion/file-locks/provider';
import { SubversionProvider } from './subversion/provider';
import type { Call } from './support/cancellation';
import { Emitter } from './support/emitter';
import { LockkeeperError } from './support/errors';
import { Kept } from './support/kept';
import { parseLocation } from './support/location';
import { silentLogger, type Logger, type Prompter } from './support/prompter';
import { printable } from './support/safe-text';
import { Connector } from './transport/connect/connector';
import { defaultNetworkSettings, type Network, type NetworkSettings } from './transport/network';
import { ConnectionPool } from './transport/pool';

export interface LockkeeperOptions {
  /** The default is this process's. */
  readonly environment?: Environment;
  readonly logger?: Logger;
  /** Without one, nothing prompts. With one, only an `interactive` call does. */
  readonly prompter?: Prompter;
  readonly credentialPaths?: () => CredentialPaths;
  /** How long a store of logins, such as Git's helper, has to answer. An `interactive` call waits longer for a helper. */
  readonly storePatienceMs?: number;
  /** Full paths of Git. The first that exists comes before the one on PATH. */
  readonly gitPaths?: () => readonly string[];
  /** Whether a local repository's own configuration may name programs and logins. By default none may. */
  readonly isTrusted?: (repository: string) => boolean;
  /** Whether a system's own program, such as Git, may be run to look at a repository. By default it may. */
  readonly mayRun?: () => boolean;
  /** Asked for on each connection, so that a change needs no restart. */
  readonly network?: () => Partial<NetworkSettings>;
  /** Read local files synchronously: several times faster, for a process with nothing else to do. */
  readonly blocking?: boolean;
}

/** The core's front door. The editor and the command line are shells over one of these. */
export class Lockkeeper {
  private readonly events = new Emitter<LockEvent>();
  /** Fires for each lock that this object takes, releases or breaks. */
  readonly onLockEvent = this.events.subscribe;
  readonly environment: Environment;
  readonly credentials: CredentialResolver;
  readonly logins: Logins;
  readonly network: Network;
  readonly connector: Connector;
  readonly scanner: Scanner;
  readonly maintenance: Maintenance;
  /** Sprout and push. */
  readonly branching: Branching;
  /** Files that people have locked on a server. */
  readonly fileLocks: FileLocks;
  /** Which login Git sends to a remote. */
  readonly gitLogins: GitLogins;
  /** The queue in which Git commands take turns. */
  readonly turns: Turns;

  constructor(options: LockkeeperOptions = {}) {
    const { logger = silentLogger, blocking = false, gitPaths } = options;
    const inherited = withSystemCase(options.environment ?? process.env);
    const environment = gitPaths ? withChosenGit(inherited, gitPaths) : inherited;
    this.environment = environment;
    this.credentials = new CredentialResolver(
      environment,
      options.credentialPaths,
      options.storePatienceMs,
      options.isTrusted,
    );
    this.logins = new Logins(this.credentials, options.prompter, logger);
    const settings = (): NetworkSettings => ({ ...defaultNetworkSettings, ...options.network?.() });
    const pool = new ConnectionPool(() => settings().idleMs);
    pool.onEvent(({ type, endpoint }) =>
      logger.debug(`Connection ${type === 'closed' ? 'closed' : 'made'}: ${endpoint}`),
    );
    this.network = {
      environment,
      logger,
      prompter: options.prompter,
      logins: this.logins,
      pool,
      kept: new Kept(),
      settings,
    };
    this.connector = new Connector(this.network, blocking);
    const bazaar = new CheckedBazaar(environment, () => this.userConfig(), this.events);
    const programs = { environment, mayRun: options.mayRun ?? (() => true) };
    this.scanner = new Scanner(this.connector, [
      bazaar,
      new GitProvider(programs, this.events),
      new MercurialProvider(programs, this.events),
      new JujutsuProvider(programs),
      new SubversionProvider(programs, this.events),
    ]);
    this.maintenance = new Maintenance(
      this.connector,
      bazaar,
      (location, holdOptions) => this.hold(location, holdOptions),
      new Checker(this.connector, this.scanner),
    );
    this.branching = new Branching(this.connector, bazaar, this.scanner.providers);
    const { isTrusted = () => false } = options;
    this.fileLocks = new FileLocks([
      new GitLfsProvider(this.network, isTrusted),
      new SubversionFileLocks(programs, settings),
    ]);
    this.gitLogins = new GitLogins(this.network, this.credentials, isTrusted);
    this.turns = new Turns(environment, {
      locksAt: (path) => this.locksAt(path),
      breakDead: async (locks) => {
        const { turns, advice } = await breakLocks(this, locks, { agree: ({ liveness }) => liveness === 'dead' });
        return { broken: turns.flatMap(({ lock, outcome }) => (outcome === 'broken' ? lock : [])), advice };
      },
    });
    this.onLockEvent(({ type, url, holder, record }) => {
      this.scanner.expireListings();
      if (type !== 'broken') logger.debug(`Lock ${type}: ${url}`);
      else
        logger.info(
          printable(`Broke ${url}, held by ${describeHolder(holder)}. Its record: ${JSON.stringify(record)}`, 8000),
        );
    });
  }

  /** Breezy's settings, read afresh. */
  userConfig(): Promise<UserConfig> {
    return readUserConfig(this.environment);
  }

  /** Every lock that can block work at these locations. A place that cannot be read is in `errors`. */
  list(locations: readonly string[], options: FindOptions = {}): Promise<Listing> {
    return this.scanner.list(locations, options);
  }

  /** For a lock's URL or path, that lock if it is held, and an error for a near miss. Otherwise the same as `list`. */
  async locksAt(target: string, call: FindOptions = {}): Promise<Listing> {
    return (await this.scanner.readLockAt(target, call)) ?? this.list([target], call);
  }

  /** Breaks exactly this lock. If it has changed hands since it was read, the new holder keeps it. */
  breakLock(lock: Pick<Lock, 'system' | 'url' | 'fingerprint'>, call: Call = {}): Promise<BreakResult> {
    return breakLock(this, lock, call);
  }

  /** Takes the locks that keep writers out of a location: all of them, or none. */
  async hold(location: string, options: HoldOptions = {}): Promise<Hold> {
    const sites = await this.scanner.reach(location, options, (provider) => provider.hold !== undefined);
    const hold = await sites[0]?.provider.hold?.(sites, options);
    if (!hold)
      throw new LockkeeperError(
        'unsupported',
        "Only Bazaar's locks can be held. Name a Bazaar tree, branch or repository.",
      );
    return hold;
  }

  /** Takes the turn of a Git work tree on this machine. Gives `undefined` for any other location, which `hold` is for. */
  async holdTurn(location: string, options: HoldTurnOptions): Promise<HeldTurn | undefined> {
    if (parseLocation(location).scheme !== 'file') return undefined;
    const start = await (await this.connector.open(location)).canonical();
    const found = await findContaining(this.scanner.providers, start);
    const isGits =
      found.some(({ provider }) => provider instanceof GitProvider) && !found.some(({ provider }) => provider.hold);
    return isGits && found[0] ? this.turns.hold(found[0].directory.shown(), options) : undefined;
  }

  /** Closes every connection, and forgets passwords, passphrases and plans. Locks that are still held stay held. */
  close(): Promise<void> {
    this.network.pool.close();
    this.network.kept.clear();
    this.logins.close();
    this.maintenance.close();
    return Promise.resolve();
  }
}
