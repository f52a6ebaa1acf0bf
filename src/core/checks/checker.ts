/** Hands a check to the providers whose repository is nearest to a location. */
import { posix } from 'node:path';
import { LockkeeperError } from '../support/errors';
import { displayUrl, parseLocation } from '../support/location';
import { printable } from '../support/safe-text';
import type { Connector } from '../transport/connect/connector';
import type { Transport } from '../transport/transport';
import { findContaining } from '../locks/finder';
import type { Lock } from '../locks/lock';
import { isDiskOrSftp } from '../locks/lock-file';
import type { Provider } from '../locks/provider';
import type { CheckOptions, CheckReport, Finding } from './report';
import type { Scanner } from '../locks/scanner';

/** Finds what blocks work and is not a lock. It only reads, and runs nothing that the repository's configuration names. */
export interface Checking extends Provider {
  check(directory: Transport, options: CheckOptions): Promise<CheckReport>;
  /** Whether this is one of its repositories, though too damaged for `probe` to know it. */
  isWreck?(directory: Transport): Promise<boolean>;
}

const isChecking = (provider: Provider): provider is Checking => 'check' in provider;

export class Checker {
  constructor(
    private readonly connector: Connector,
    private readonly scanner: Scanner,
  ) {}

  canCheck(system: string): boolean {
    return this.scanner.providers.some((provider) => provider.system === system && isChecking(provider));
  }

  /** Gives `undefined` where the repository is left to `caller`, which checks its own. */
  async check(location: string, options: CheckOptions, caller: Provider): Promise<CheckReport | undefined> {
    const { signal, interactive, system } = options;
    const given = await this.connector.open(location, { signal, interactive });
    if (system === caller.system || (system === undefined && !isDiskOrSftp(given))) return undefined;
    const start = given.capabilities.local ? await given.canonical() : given;
    const wanted = this.scanner.providers.filter((provider) =>
      system === undefined
        ? provider === caller || isChecking(provider)
        : provider.system === system && isChecking(provider),
    );
    const found = await findContaining(wanted, start, parseLocation(location).branch);
    if (found[0]?.directory.url !== start.url) {
      for (const provider of wanted.filter(isChecking))
        if (await provider.isWreck?.(start)) return this.run([provider], start, options);
    }
    if (!found[0])
      throw new LockkeeperError(
        'no-repository',
        `${displayUrl(start.url)} is not in a Bazaar tree, branch or repository, nor in one of Git, Mercurial or Jujutsu. Name one.`,
      );
    if (found[0].provider === caller) return undefined;
    return this.run(
      found.map(({ provider }) => provider),
      found[0].directory,
      options,
    );
  }

  /** One folder may belong to several systems, as to Git and Jujutsu. */
  private async run(
    providers: readonly Provider[],
    directory: Transport,
    options: CheckOptions,
  ): Promise<CheckReport | undefined> {
    const reports: CheckReport[] = [];
    for (const provider of providers.filter(isChecking)) reports.push(await provider.check(directory, options));
    const { signal, interactive, mayContact } = options;
    const { locks } = await this.scanner.list([directory.url], { signal, interactive, mayContact });
    const findings = [...locks.flatMap(asObstacle), ...reports.flatMap((report) => report.findings)];
    return (
      reports[0] && {
        ...reports[0],
        ok: findings.every(({ severity }) => severity !== 'error'),
        findings,
        unexamined: [...new Set(reports.flatMap(({ unexamined = [] }) => unexamined))],
        locks: locks.map(({ url }) => url),
      }
    );
  }
}

/** A lock that no holder will release and no break can remove is an obstacle like any other. */
function asObstacle({ url, isFixture, unbreakableReason }: Lock): Finding[] {
  if (!isFixture) return [];
  const subject = printable(posix.basename(displayUrl(url)));
  const message = printable(`${displayUrl(url)} blocks work as a lock does. ${unbreakableReason}`);
  return [{ code: 'lock-fixed', severity: 'error', message, repairable: false, subject, command: null }];
}
