import { hostname } from 'node:os';
import type { Lock, Problem } from '../locks/lock';
import type { Site } from '../locks/provider';
import { siteOf } from '../locks/scanner';
import { isLocalUrl, parseLocation } from '../support/location';
import { originOf } from '../support/places';
import { nothingFound, type Finding, type Place, type Reading, type Subject } from './place';
import type { Standing } from './schedule';

export class SiteSubject implements Subject {
  readonly name: string;
  readonly server: string | undefined;

  constructor(readonly site: Site) {
    this.name = site.url;
    this.server = isLocalUrl(site.url) ? undefined : originOf(parseLocation(site.url));
  }

  async read(place: Place, reading: Reading): Promise<Finding> {
    const before = place.known?.finding ?? nothingFound;
    const { survey } = before;
    // A poll of a server reads only the locks, which rarely move.
    const mayPoll = this.server !== undefined && !reading.thorough && !before.failed;
    const isPoll = mayPoll && survey?.follow === place.reach.follow && survey.polls + 1 < reading.timing.pollsPerSurvey;
    const surveyed = isPoll
      ? { ...before, survey: { ...survey, polls: survey.polls + 1 } }
      : await this.survey(place, reading);
    const problems: Problem[] = [];
    const locks = (await surveyed.survey?.layout.readLocks(reading, (problem) => problems.push(problem))) ?? [];
    // To a poll, a lock whose whole site has gone looks released.
    const isInDoubt = isPoll && locks.length < place.shown.locks.length;
    return { ...(isInDoubt ? await this.survey(place, reading) : surveyed), locks, problems };
  }

  paceOf({ shown, known, watches }: Place): Standing['pace'] {
    if (this.server !== undefined) return 1;
    if (shown.locks.length === 0 && watches.failed) return 'unwatched';
    if (shown.locks.some(mayRunHere)) return 'running';
    return shown.locks.length > 0 || known?.finding.problems.length ? 'held' : 'safety';
  }

  private async survey({ reach, watches, known }: Place, reading: Reading): Promise<Finding> {
    const { scanner, call, memo, mayContact } = reading;
    const isRunaway = (): boolean => this.server !== undefined && reach.hops > 1 && reading.isCrowded;
    const found = reading.found ?? (await scanner.open(this.site, reach.follow, call));
    const rules = { ...reach, call, memo, mayContact, isRunaway };
    const { layout, linked, problems } = await scanner.explore(found, rules).catch(async (error: unknown) => {
      // It may be half made, and only its own directory will tell when it is whole.
      const url = `${this.name}/${found.provider.controlName}`;
      if (!known?.finding.survey && this.server === undefined) await watches.follow([{ url }]);
      throw error;
    });
    const userSites = await scanner.userSitesBeside(found, reading);
    // Watching starts before reading, so that no change falls between them.
    if (this.server === undefined) await watches.follow(layout.watchTargets(), layout.osLockFiles);
    const links = [...linked.map(siteOf), ...userSites].map((site) => ({ site, follow: 'always' }) as const);
    return { ...nothingFound, links, notes: problems, survey: { layout, follow: reach.follow, polls: 0 } };
  }
}

function mayRunHere({ liveness, holder }: Lock): boolean {
  return liveness === 'alive' || (liveness === 'unknown' && (holder.host === null || holder.host === hostname()));
}
