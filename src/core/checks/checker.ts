/** Hands a check to the providers whose repository is nearest to a location. */
import { posix } from 'node:path';
import { LockkeeperError } from '../support/errors';
import { displayUrl } from '../support/location';
import { printable } from '../support/safe-text';
import type { Connector } from '../transport/connect/connector';
import type { Transport } from '../transport/transport';
import { findContaining } from '../locks/finder';
import type { Lock } from '../locks/lock';
import { isDiskOrSftp } from '../locks/lock-file';
import type { Provider } from '../locks/provider';
import type { Scanner } from '../locks/scanner';
import { FoundDamage } from './found-damage';
import { anyOfSystems, type CheckOptions, type CheckReport, type Finding } from './report';

/** How a check came to a repository, and what it may use there. */
export interface Visit {
  /** What was named. */
  readonly location: string;
  /** What `probe` gave. A wreck has none. */
  readonly scope?: string;
  readonly connector: Connector;
  readonly damage: FoundDamage;
}

/** Finds what blocks work and is not a lock. It only reads, and runs nothing that the repository's configuration names. */
export interface Checking extends Provider {
  /** Its report is of one branch's history. The folder's locks and other systems are left out of it. */
  readonly standsAlone?: boolean;
  check(directory: Transport, options: CheckOptions, visit: Visit): Promise<CheckReport>;
  /** Whether this is one of its repositories, though too damaged for `probe` to know it. */
  isWreck?(directory: Transport): Promise<boolean>;
}

interface Candidate extends Pick<Visit, 'scope'> {
  readonly provider: Checking;
  readonly directory: Transport;
}

const isChecking = (provider: Provider): provider is Checking => 'check' in provider;

export class Checker {
  readonly damage = new FoundDamage();
  readonly providers: readonly Checking[];

  constructor(
    private readonly connector: Connector,
    private readonly scanner: Scanner,
  ) {
    this.providers = scanner.providers.filter(isChecking);
  }

  async check(location: string, options: CheckOptions): Promise<CheckReport> {
    const [first, ...others] = await this.find(location, options);
    const { connector, damage } = this;
    const checkOne = ({ provider, directory, scope }: Candidate): Promise<CheckReport> =>
      provider.check(directory, options, { location, scope, connector, damage });
    const { standsAlone } = first.provider;
    let report = await checkOne(first);
    if (!standsAlone) {
      // One folder may belong to several systems, as to Git and Jujutsu.
      for (const other of others) report = joined(report, await checkOne(other));
      report = await this.withLocks(report, first.directory, options);
    }
    if (options.verify === undefined && !report.verified && damage.has(report.repository))
      return this.check(location, { ...options, verify: true });
    return damage.review(location, report, !standsAlone);
  }

  private async find(location: string, options: CheckOptions): Promise<[Candidate, ...Candidate[]]> {
    const { signal, interactive, system } = options;
    const given = await this.connector.open(location, { signal, interactive });
    const start = given.capabilities.local ? await given.canonical() : given;
    const wanted = this.providers.filter((provider) => (system ?? provider.system) === provider.system);
    const [first, ...others] = await findContaining(wanted, start);
    if (first?.directory.url !== start.url && isDiskOrSftp(start))
      for (const provider of wanted) if (await provider.isWreck?.(start)) return [{ provider, directory: start }];
    if (first) return [first, ...others];
    const hint = isDiskOrSftp(start) ? '' : ' For Git, Mercurial and Jujutsu, use sftp://.';
    throw new LockkeeperError(
      'no-repository',
      `${displayUrl(start.url)} is not in a ${anyOfSystems(wanted)} tree, branch or repository. Name one.${hint}`,
    );
  }

  private async withLocks(report: CheckReport, directory: Transport, options: CheckOptions): Promise<CheckReport> {
    const { signal, interactive, mayContact } = options;
    const { locks } = await this.scanner.list([directory.url], { signal, interactive, mayContact });
    const findings = [...locks.flatMap(asObstacle), ...report.findings];
    const ok = findings.every(({ severity }) => severity !== 'error');
    return { ...report, ok, findings, locks: locks.map(({ url }) => url) };
  }
}

function joined(report: CheckReport, { findings, unexamined = [] }: CheckReport): CheckReport {
  return {
    ...report,
    findings: [...report.findings, ...findings],
    unexamined: [...new Set([...(report.unexamined ?? []), ...unexamined])],
  };
}

/** A lock that no holder will release and no break can remove is an obstacle like any other. */
function asObstacle({ url, isFixture, unbreakableReason }: Lock): Finding[] {
  if (!isFixture) return [];
  const subject = printable(posix.basename(displayUrl(url)));
  const message = printable(`${displayUrl(url)} blocks work as a lock does. ${unbreakableReason}`);
  return [{ code: 'lock-fixed', severity: 'error', message, repairable: false, subject, command: null }];
}
