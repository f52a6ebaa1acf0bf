import { findConfigDirectory } from '../bazaar/user-config';
import { ifPresent, LockkeeperError } from '../errors';
import { consentRequired } from '../locks/consent';
import type { Problem } from '../locks/lock';
import { problemAt } from '../locks/problem';
import type { Layout, Link, Pass, Site, SurveyOptions } from '../locks/provider';
import { formatUrl, parseLocation, type Location } from '../transport/location';
import type { Context } from './context';
import { originOf } from './places';

export interface Survey {
  readonly layout: Layout;
  readonly linked: readonly Site[];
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
  if (site.system === 'bazaar' && !isConfigSite(site)) {
    linked.push(await rules.memo.once('monitor: configuration site', () => configSite(context, rules)));
  }
  return { layout, linked, problems };
}

export function isConfigSite({ system, scope }: Site): boolean {
  return system === 'bazaar' && scope === 'config';
}

/** Whether a scan would no longer find the site. A directory that cannot be read is not gone. */
export async function isGone({ keeper }: Context, { system, url }: Site, { call }: Pass): Promise<boolean> {
  const provider = keeper.scanner.providerOf(system);
  const directory = await keeper.connector.open(url, call);
  if (await provider.probe(directory)) return false;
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

/** Breezy's configuration lock can block work in any Bazaar site. */
async function configSite({ keeper }: Context, pass: Pass): Promise<Site> {
  const location = parseLocation((await findConfigDirectory(keeper.environment)).path);
  // If the path cannot be resolved, reading the site says why. The sites that lead to it are not at fault.
  return keeper.scanner
    .siteOfLink('bazaar', { location, scope: 'config' }, pass)
    .catch(() => ({ system: 'bazaar', scope: 'config', url: formatUrl(location) }));
}
