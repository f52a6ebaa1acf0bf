/** Hands a check to the providers whose repository is nearest to a location. */
import { posix } from 'node:path';
import { hasCode, LockkeeperError } from '../support/errors';
import { displayUrl, lastSegment } from '../support/location';
import { Memo } from '../support/memo';
import { isWithin } from '../support/places';
import { printable } from '../support/safe-text';
import { mapBounded } from '../support/work-queue';
import type { Connector } from '../transport/connect/connector';
import type { Transport } from '../transport/transport';
import { findContaining, type Found } from '../locks/finder';
import type { Lock } from '../locks/lock';
import { isDiskOrSftp } from '../locks/lock-file';
import { problemAt } from '../locks/problem';
import type { Provider } from '../locks/provider';
import type { Scanner } from '../locks/scanner';
import { FoundDamage } from './found-damage';
import { anyOfSystems, type CheckOptions, type CheckReport, type Finding, type FolderReport } from './report';

/** How a check came to a repository, and what it may use there. */
export interface Visit {
  /** What was named. */
  readonly location: string;
  /** What `probe` gave. Empty for a wreck. */
  readonly scope: string;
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

const SURVEYS_AT_ONCE = 16;

export class Checker {
  readonly damage = new FoundDamage();

  constructor(
    private readonly connector: Connector,
    private readonly scanner: Scanner,
  ) {}

  providersOf(system: string | undefined): Checking[] {
    const all = this.scanner.providers.filter((provider): provider is Checking => 'check' in provider);
    return all.filter((provider) => system === undefined || provider.system === system);
  }

  async check(location: string, options: CheckOptions): Promise<CheckReport> {
    const { connector, damage } = this;
    const [first, ...others] = await this.find(location, options);
    const checkOne = ({ provider, directory, scope }: Found<Checking>): Promise<CheckReport> =>
      provider.check(directory, options, { location, scope, connector, damage });
    let report = await checkOne(first);
    if (!first.provider.standsAlone) {
      // One folder may belong to several systems, as to Git and Jujutsu.
      const reports = [report];
      for (const other of others) reports.push(await checkOne(other));
      const { signal, interactive, mayContact } = options;
      const { locks } = await this.scanner.list([first.directory.url], { signal, interactive, mayContact });
      const findings = [...locks.flatMap(asObstacle), ...reports.flatMap((each) => each.findings)];
      const ok = findings.every(({ severity }) => severity !== 'error');
      const unexamined = [...new Set(reports.flatMap((each) => each.unexamined ?? []))];
      report = { ...report, ok, findings, unexamined, locks: locks.map(({ url }) => url) };
    }
    if (options.verify === undefined && !report.verified && damage.has(report.repository))
      return this.check(location, { ...options, verify: true });
    return damage.review(location, report, !first.provider.standsAlone);
  }

  async checkAll(location: string, options: CheckOptions): Promise<CheckReport | FolderReport> {
    try {
      return await this.check(location, options);
    } catch (error) {
      const below = hasCode(error, 'no-repository') ? await this.checkBelow(location, options) : undefined;
      if (!below) throw error;
      return below;
    }
  }

  /** One that cannot be checked does not keep the next from its turn. */
  private async checkBelow(location: string, options: CheckOptions): Promise<FolderReport | undefined> {
    const { signal, interactive, mayContact } = options;
    const found = await this.scanner.find(location, { signal, interactive, mayContact, recursive: true });
    const systems = this.providersOf(options.system).map(({ system }) => system);
    const sites = found.sites.filter(({ site }) => systems.includes(site.system) && site.scope !== 'config');
    const urls = new Set(sites.map(({ site }) => site.url));
    const pass = { call: { signal, interactive }, memo: new Memo(), follow: 'trees' } as const;
    // The check of a shared repository takes in its branches. If a survey fails, the check says why.
    const own = await mapBounded(sites, SURVEYS_AT_ONCE, async ({ site }) => {
      const mayShare = this.providersOf(site.system).some(({ standsAlone }) => standsAlone);
      const layout = mayShare ? await this.scanner.survey(site, pass).catch(() => undefined) : undefined;
      const repository = layout?.repository ?? site.url;
      return urls.has(repository) && isWithin(site.url, repository) ? repository : site.url;
    });
    const places = [...new Set(own)].sort();
    const errors = found.errors.filter(({ code }) => code !== 'no-repository');
    if (places.length + errors.length === 0) return undefined;
    const reports: FolderReport['reports'][number][] = [];
    for (const [index, place] of places.entries()) {
      options.onProgress?.(printable(`${lastSegment(place)}, ${index + 1} of ${places.length}`));
      try {
        reports.push({ ...(await this.check(place, { ...options, onProgress: undefined })), location: place });
      } catch (error) {
        errors.push(problemAt(place, error));
      }
    }
    const { url: folder } = await this.connector.openReal(location, options);
    return { folder, ok: errors.length === 0 && reports.every(({ ok }) => ok), reports, errors };
  }

  private async find(location: string, options: CheckOptions): Promise<[Found<Checking>, ...Found<Checking>[]]> {
    const directory = await this.connector.openReal(location, options);
    const wanted = this.providersOf(options.system);
    const [first, ...others] = await findContaining(wanted, directory);
    if (first?.directory.url !== directory.url && isDiskOrSftp(directory))
      for (const provider of wanted)
        if (await provider.isWreck?.(directory)) return [{ provider, directory, scope: '' }];
    if (first) return [first, ...others];
    const hint = isDiskOrSftp(directory) ? '' : ' For Git, Mercurial, Jujutsu and Subversion, use sftp://.';
    throw new LockkeeperError(
      'no-repository',
      `${displayUrl(directory.url)} is not in a ${anyOfSystems(wanted)} tree, branch or repository. Name one.${hint}`,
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
