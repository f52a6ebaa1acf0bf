import { ifPresent, LockkeeperError } from '../errors';
import { consentRequired } from '../locks/consent';
import type { Problem } from '../locks/lock';
import { problemAt } from '../locks/problem';
import { siteKey, type Layout, type Link, type Pass, type Site, type SurveyOptions } from '../locks/provider';
import { formatUrl, type Location } from '../transport/location';
import type { Context } from './context';
import { originOf } from './places';

export interface Survey {
  readonly layout: Layout;
  readonly linked: readonly Site[];
  /** Those of `linked` that the user's own settings name. They need no consent. */
  readonly userSites: readonly Site[];
  readonly problems: readonly Problem[];
}

export interface SurveyRules extends SurveyOptions {
  /** The site's own server, if the person watches it. Links that stay on it need no consent. */
  readonly watchedOrigin: string | undefined;
  /** The site is at the end of the longest chain of links that is followed. */
  readonly lastHop: boolean;
}

/** A site's layout, and the sites that it leads to and that may be contacted. */
export async function surveySite(context: Context, site: Site, rules: SurveyRules): Promise<Survey> {
  const { scanner } = context.keeper;
  const layout = await scanner.survey(site, rules);
  const linked: Site[] = [];
  const problems = [...layout.problems];
  for (const link of layout.links) {
    try {
      checkLink(context, link, rules);
      linked.push(await scanner.siteOfLink(site.system, link, rules));
    } catch (error) {
      problems.push(problemAt(formatUrl(link.location), error));
    }
  }
  const all = await userSitesOf(context, site.system, rules);
  const userSites = isAmong(all, site) ? [] : all;
  return { layout, linked: [...linked, ...userSites], userSites, problems };
}

export function isAmong(sites: readonly Site[], site: Site): boolean {
  return sites.some((each) => siteKey(each) === siteKey(site));
}

/** Whether a scan would no longer find the site. A directory that cannot be read is not gone. */
export async function isGone(context: Context, site: Site, pass: Pass): Promise<boolean> {
  const { keeper } = context;
  const { system, url } = site;
  const provider = keeper.scanner.providerOf(system);
  const directory = await keeper.connector.open(url, pass.call);
  if ((await provider.probe(directory)) || isAmong(await userSitesOf(context, system, pass), site)) return false;
  return !provider.recognise((await ifPresent(directory.list())) ?? [], directory.path);
}

function checkLink(context: Context, { location }: Link, { watchedOrigin, lastHop }: SurveyRules): void {
  if (lastHop) {
    throw new LockkeeperError(
      'too-large',
      'Too many references lead to this place, one after another. Watch it directly.',
    );
  }
  if (!mayFollow(context, location, watchedOrigin)) throw consentRequired(location);
}

export function mayFollow(context: Context, location: Location, watchedOrigin: string | undefined): boolean {
  const onThisMachine = location.scheme === 'file' && location.host === '';
  return onThisMachine || originOf(location) === watchedOrigin || context.options.mayContact(formatUrl(location));
}

function userSitesOf({ keeper: { scanner } }: Context, system: string, pass: Pass): Promise<Site[]> {
  // If a path cannot be resolved, reading the site says why. The sites that lead to it are not at fault.
  const siteOf = (link: Link): Promise<Site> =>
    scanner.siteOfLink(system, link, pass).catch(() => ({ system, scope: link.scope, url: formatUrl(link.location) }));
  return pass.memo.once(`monitor: user sites of ${system}`, async () =>
    Promise.all(((await scanner.providerOf(system).userSites?.()) ?? []).map(siteOf)),
  );
}
