/** Where a push goes. Git does the rewriting. */
import { shownUrl, parseAddress, withoutLogin } from './address';
import type { Notes } from './answer';
import {
  git,
  inScratchFolder,
  lastOf,
  outputOf,
  spotOf,
  withSettings,
  type Place,
  type Setting,
  type Spot,
} from './place';

export interface Remote {
  /** Null for a URL that is no remote's. */
  readonly name: string | null;
  /** A push goes to each in turn. They may hold passwords. */
  readonly pushUrls: readonly string[];
  /** Every way in which its URLs are written, before and after rewriting. */
  readonly spellings: readonly string[];
}

const UNNAMED = 'lockkeeper-unnamed';

export async function listRemotes({ environment, root, settings }: Place, signal?: AbortSignal): Promise<Remote[]> {
  if (root === undefined) return [];
  const output = outputOf(await git(['remote', '-v'], { environment, repository: root, signal }));
  const rows = [...output.matchAll(/^([^\t\n]*)\t(.*) \((fetch|push)\)/gm)];
  return [...new Set(rows.map(([, name = '']) => name))].map((name) => {
    const own = rows.filter((row) => row[1] === name);
    return {
      name,
      pushUrls: own.flatMap(([, , url = '', use]) => (use === 'push' ? url : [])),
      spellings: [...own.map(([, , url = '']) => url), ...urlSettings(settings, name).map(({ value }) => value)],
    };
  });
}

function urlSettings(settings: readonly Setting[], name: string | null): Setting[] {
  return settings.filter(({ key }) => key === `remote.${name}.url` || key === `remote.${name}.pushurl`);
}

/** The name or URL that a plain `git push` takes. */
export async function defaultRemote(place: Place, remotes: readonly Remote[], signal?: AbortSignal): Promise<string> {
  const { environment, root, settings } = place;
  const { output } = await git(['symbolic-ref', '--quiet', 'HEAD'], { environment, repository: root, signal });
  const branch = output.trim().replace(/^refs\/heads\//, '');
  const keys = [`branch.${branch}.pushremote`, 'remote.pushdefault', `branch.${branch}.remote`];
  const named = keys.map((key) => lastOf(settings, key)?.value).find(Boolean);
  return named ?? (remotes.length === 1 ? remotes[0]?.name : undefined) ?? 'origin';
}

/** A URL that is typed without its login still names its remote. */
export function remoteWithUrl(remotes: readonly Remote[], url: string): Remote | undefined {
  const names = (each: string): boolean =>
    [each, shownUrl(each), withoutLogin(each)].some((form) => form.replace(/\/$/, '') === url.replace(/\/$/, ''));
  const pushed = remotes.find(({ pushUrls }) => pushUrls.some(names));
  if (!pushed) return remotes.find(({ spellings }) => spellings.some(names));
  return { ...pushed, pushUrls: pushed.pushUrls.slice(pushed.pushUrls.findIndex(names)) };
}

/** Git rewrites a push URL only for a remote, and only in a repository. */
export async function unnamedRemote(place: Place, url: string, signal?: AbortSignal): Promise<Remote> {
  const environment = withSettings(place.environment, [[`remote.${UNNAMED}.url`, url]]);
  const listIn = (root: string): Promise<Remote[]> => listRemotes({ ...place, environment, root }, signal);
  const remotes = await (place.root !== undefined
    ? listIn(place.root)
    : inScratchFolder(async (repository) => {
        outputOf(await git(['init', '--quiet', '--template='], { environment, repository, signal }));
        return listIn(repository);
      }));
  return { name: null, pushUrls: remotes.find(({ name }) => name === UNNAMED)?.pushUrls ?? [url], spellings: [url] };
}

/** Says how the URL came about, and gives the setting that put a login into it. */
export async function traceUrl(place: Place, remote: Remote, url: string, notes: Notes): Promise<Spot> {
  const own = urlSettings(place.settings, remote.name);
  const pushed = own.filter(({ name }) => name === 'pushurl');
  const written = pushed.length > 0 ? pushed : own;
  const texts = written.length > 0 ? written.map(({ value }) => value) : remote.spellings;
  const ruleFor = (text: string): Setting | undefined =>
    place.settings.find(
      ({ key, scope, value }) =>
        /^url\..*\.(push)?insteadof$/s.test(key) && text.startsWith(value) && scope + text.slice(value.length) === url,
    );
  const text = texts.find((each) => each === url || ruleFor(each)) ?? url;
  const setting = written.find(({ value }) => value === text);
  const rule = text === url ? undefined : ruleFor(text);
  let spot: Spot = { origin: 'the URL', file: null, line: null };
  if (setting) {
    const at = await spotOf(setting, place);
    spot = { ...at, origin: `${setting.key} in ${at.origin}` };
    notes.steps.push(`${spot.origin} is ${shownUrl(text)}.`);
  }
  if (rule) {
    const at = await spotOf(rule, place);
    const origin = `the ${rule.name === 'insteadof' ? 'insteadOf' : 'pushInsteadOf'} rule in ${at.origin}`;
    notes.steps.push(`Git rewrites the URL to ${shownUrl(url)}, by ${origin}.`);
    if (parseAddress(rule.scope ?? '')?.user !== undefined) spot = { ...at, origin };
  }
  for (const next of remote.pushUrls.slice(1))
    notes.steps.push(`A push also goes to ${shownUrl(next)}. Name that URL to see its login.`);
  return spot;
}
