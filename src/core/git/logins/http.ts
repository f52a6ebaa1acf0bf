/** The logins for an HTTP remote, in the order in which Git and its curl take them. */
import { throwIfCancelled } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { parseLocation } from '../../support/location';
import type { Network } from '../../transport/network';
import { basic, isToken, shownUser, userFields, type Address } from './address';
import {
  NO_LOGIN,
  type Candidate,
  type ExplainOptions,
  type Found,
  type Notes,
  type Tried,
  type Trial,
} from './answer';
import { helperName } from './helper';
import { HelperSearch } from './helpers';
import { extraHeaders, httpSettingsFor } from './http-settings';
import { HttpTrial } from './http-trial';
import { netrcLogins } from './netrc';
import { lastOf, spotOf, trustedSettings, type Place, type Setting, type Spot } from './place';

export interface HttpRemote {
  readonly name: string | null;
  readonly address: Address;
  /** Where the login in its URL is written. */
  readonly spot: Spot;
}

export async function httpLogins(
  network: Network,
  place: Place,
  remote: HttpRemote,
  notes: Notes,
  options: ExplainOptions,
): Promise<Found> {
  const { address } = remote;
  const { signal } = options;
  // The text is not repeated: the likely cause is a password with a slash in it.
  if (!/^(\[[^\]]+\]|[^:\s]+)(:\d*)?$/.test(address.host) || /\p{Cc}/u.test(address.path))
    throw new LockkeeperError(
      'bad-location',
      'The URL has no valid host, port or path. In a password, write "/" as %2F.',
    );
  if (address.hasBareAt)
    throw new LockkeeperError(
      'bad-location',
      `Git cannot use ${remote.spot.origin}, since its user or password has an "@". Write that as %40.`,
    );
  const settings = await httpSettingsFor(place, address, signal);
  const cookies = settings.findLast(({ name }) => name === 'cookiefile');
  if (cookies?.value)
    notes.warnings.push(
      `Git may be signed in by a cookie, through http.cookieFile in ${(await spotOf(cookies, place)).origin}. Cookies are not shown or tested.`,
    );
  const headers = extraHeaders(settings).filter(({ name }) => name === 'authorization');
  const inHeaders = await Promise.all(
    headers.flatMap(({ setting, value }) => (value ? fromHeader(place, setting, value) : [])),
  );
  const inUrl = fromUrl(remote, notes);
  const timing = settings.filter(({ name }) => name === 'proactiveauth' || name === 'emptyauth');
  const netrc = await netrcLogins(
    place.environment,
    address,
    timing.map(({ name, value }) => [`http.${name}`, value]),
    notes,
    signal,
  );
  const ahead = [...inHeaders, inUrl, netrc.sent].flatMap((each) => each ?? []);
  if (netrc.isDefault && ahead[0] !== netrc.sent) ahead.pop();
  if (netrc.dropsUser && !inUrl) notes.steps.push("With this Git's curl, the helpers are not told the URL's user.");
  const search = new HelperSearch(
    place,
    inUrl || netrc.dropsUser ? { ...address, user: undefined } : address,
    notes,
    options,
  );
  const helpers = await search.run(ahead.length === 0 && headers.length === 0);

  // A header replaces every other login, and Git asks no helper once the URL has a password.
  const goesOn = headers.length === 0 && address.password === undefined;
  const reached = [...ahead, ...(helpers.taken ? [{ ...helpers.taken, isFallback: goesOn }] : [])];
  const isMuted = headers.length > 0 && inHeaders.length === 0;
  const first = isMuted ? undefined : (reached.shift() ?? (await fromAskpass(place, notes)));
  const others = [...reached, ...netrc.others, ...helpers.others];
  if (isMuted) notes.warnings.push('An empty Authorization in http.extraHeader keeps Git from sending any login.');
  if (inHeaders.length > 1)
    notes.warnings.push(
      'Git sends several Authorization headers, which most servers refuse. Keep one http.extraHeader.',
    );
  if (first?.authorization !== undefined) notes.steps.push(`Git first sends the login from ${first.login.origin}.`);
  else if (!first && !isMuted && !notes.isPartial)
    notes.steps.push('Git has no login, and asks you if the server wants one.');

  return {
    first,
    others,
    async test(signal) {
      const trusted = trustedSettings(place);
      const server = {
        location: parseLocation(`${address.scheme}://${address.host}`),
        path: address.path,
        settings: await httpSettingsFor({ ...place, settings: trusted }, address, signal),
        proxy: lastOf(trusted, `remote.${remote.name}.proxy`)?.value,
      };
      const http = new HttpTrial(network, server, signal);
      const trials = new Map<string | undefined, Trial>([[undefined, { access: null }]]);
      const tried: Tried[] = [];
      for (const candidate of first ? [first, ...others] : others) {
        const { authorization } = candidate;
        const trial = trials.get(authorization) ?? (await http.try(candidate.login, authorization ?? ''));
        trials.set(authorization, trial);
        tried.push({ ...candidate, ...trial });
      }
      // With no login to try, the answer stands even if the server cannot be reached.
      const isOpen = headers.length === 0 && (await http.isOpen().catch(() => (throwIfCancelled(signal), false)));
      return { first: first && tried.shift(), others: tried, isOpen };
    },
  };
}

async function fromHeader(place: Place, setting: Setting, authorization: string): Promise<Candidate> {
  const spot = await spotOf(setting, place);
  const origin = `http.extraHeader in ${spot.origin}`;
  const [, scheme = '', token = ''] = /^(?:(\S+)\s+)?(.*)$/s.exec(authorization) ?? [];
  const pair = scheme.toLowerCase() === 'basic' ? Buffer.from(token, 'base64').toString() : '';
  const [, user, password = token] = /^([^:]*):(.*)$/s.exec(pair) ?? [];
  return {
    login: {
      ...NO_LOGIN,
      ...spot,
      ...(user !== undefined && userFields(user, password)),
      password,
      source: 'extra-header',
      origin,
    },
    removal: `Remove ${origin}`,
    authorization,
  };
}

function fromUrl({ address: { user, password }, spot }: HttpRemote, notes: Notes): Candidate | undefined {
  if (user === undefined) return undefined;
  if (password === undefined && !isToken(user))
    return void notes.steps.push(`The URL names the user ${shownUser(user)}, and no password.`);
  return {
    login: { ...NO_LOGIN, ...spot, ...userFields(user, password), password: password ?? '', source: 'url' },
    removal: `Take the login out of ${spot.origin}`,
    authorization: basic(user, password ?? ''),
  };
}

async function fromAskpass(place: Place, notes: Notes): Promise<Candidate | undefined> {
  const { GIT_ASKPASS, SSH_ASKPASS } = place.environment;
  const setting = GIT_ASKPASS === undefined ? lastOf(place.settings, 'core.askpass') : undefined;
  const program = GIT_ASKPASS ?? setting?.value ?? SSH_ASKPASS;
  if (!program || notes.isPartial) return undefined;
  const spot = setting && (await spotOf(setting, place));
  const namer = spot ? `core.askPass in ${spot.origin}` : GIT_ASKPASS ? 'GIT_ASKPASS' : 'SSH_ASKPASS';
  const origin = `the askpass program ${helperName(`"${program}"`)} (${namer})`;
  notes.steps.push(`Git gets its login from ${origin}, which is not run here.`);
  return { login: { ...NO_LOGIN, ...spot, source: 'askpass', origin }, removal: `Unset ${namer}` };
}
