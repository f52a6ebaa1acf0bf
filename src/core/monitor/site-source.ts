import { hostname } from 'node:os';
import type { Lock, Problem } from '../locks/lock';
import type { Site } from '../locks/provider';
import { siteOf } from '../locks/scanner';
import { isLocalUrl, parseLocation } from '../support/location';
import { originOf } from '../support/places';
import { nothingFound, type ReadResult, type Place, type ReadContext, type PlaceSource } from './place';
import type { Standing } from './schedule';

export class SiteSource implements PlaceSource {
  readonly name: string;
  readonly server: string | undefined;

  constructor(readonly site: Site) {
    this.name = site.url;
    this.server = isLocalUrl(site.url) ? undefined : originOf(parseLocation(site.url));
  }

  async read(place: Place, context: ReadContext): Promise<ReadResult> {
    const before = place.known?.result ?? nothingFound;
    const { survey } = before;
    // A poll of a server reads only the locks, which rarely move.
    const mayPoll = this.server !== undefined && !context.thorough && !before.failed;
    const isPoll = mayPoll && survey?.follow === place.reach.follow && survey.polls + 1 < context.timing.pollsPerSurvey;
    const surveyed = isPoll
      ? { ...before, survey: { ...survey, polls: survey.polls + 1 } }
      : await this.survey(place, context);
    const problems: Problem[] = [];
    const locks = (await surveyed.survey?.layout.readLocks(context, (problem) => problems.push(problem))) ?? [];
    // To a poll, a lock whose whole site has gone looks released.
    const isInDoubt = isPoll && locks.length < place.shown.locks.length;
    return { ...(isInDoubt ? await this.survey(place, context) : surveyed), locks, problems };
  }

  paceOf({ shown, known, watches }: Place): Standing['pace'] {
    if (this.server !== undefined) return 1;
    if (shown.locks.length === 0 && watches.failed) return 'unwatched';
    if (shown.locks.some(mayRunHere)) return 'running';
    return shown.locks.length > 0 || known?.result.problems.length ? 'held' : 'safety';
  }

  private async survey({ reach, watches, known }: Place, context: ReadContext): Promise<ReadResult> {
    const { scanner, call, memo, mayContact } = context;
    const isRunaway = (): boolean => this.server !== undefined && reach.hops > 1 && context.isCrowded;
    const found = context.found ?? (await scanner.open(this.site, reach.follow, call));
    const rules = { ...reach, call, memo, mayContact, isRunaway };
    const { layout, linked, problems } = await scanner.explore(found, rules).catch(async (error: unknown) => {
      // It may be half made, and only its own directory will tell when it is whole.
      const url = `${this.name}/${found.provider.controlName}`;
      if (!known?.result.survey && this.server === undefined) await watches.follow([{ url }]);
      throw error;
    });
    const userSites = await scanner.userSitesBeside(found, context);
    // Watching starts before reading, so that no change falls between them.
    if (this.server === undefined) await watches.follow(layout.watchTargets(), layout.osLockFiles);
    const links = [...linked.map(siteOf), ...userSites].map((site) => ({ site, follow: 'always' }) as const);
    return { ...nothingFound, links, notes: problems, survey: { layout, follow: reach.follow, polls: 0 } };
  }
}

function mayRunHere({ liveness, holder }: Lock): boolean {
  return liveness === 'alive' || (liveness === 'unknown' && (holder.host === null || holder.host === hostname()));
}
