/** Which login Git sends to a remote, and whether the server takes it. */
import type { CredentialResolver } from '../../credentials/resolver';
import type { Call } from '../../support/cancellation';
import { LockkeeperError, tolerating } from '../../support/errors';
import { printable } from '../../support/safe-text';
import type { Network } from '../../transport/network';
import { parseAddress, shownUrl, withoutLogin } from './address';
import {
  NO_LOGIN,
  type Candidate,
  type ExplainOptions,
  type Found,
  type GitAnswer,
  type GitLogin,
  type GitRemote,
  type Notes,
  type TestedGitAnswer,
  type Tried,
} from './answer';
import { conclude } from './conclusion';
import { foreignLogins } from './foreign';
import { httpLogins } from './http';
import { openPlace, type Place } from './place';
import { defaultRemote, listRemotes, traceUrl, type Remote } from './remotes';
import { parseSshAddress, sshLogins } from './ssh';
import { findTarget } from './target';

/** With the URLs that a push goes to after the one that was searched. */
type Search = Found & { readonly further: readonly string[] };

export class GitLogins {
  /** Beside the answers and not in them, so that printing one cannot show a header or a helper's script. */
  private readonly searches = new WeakMap<GitAnswer, Search | undefined>();
  private readonly erasers = new WeakMap<GitLogin, Candidate['erase']>();

  constructor(
    private readonly network: Network,
    private readonly resolver: CredentialResolver,
    private readonly isTrusted: (repository: string) => boolean,
  ) {}

  /** Empty for a folder that is in no Git repository. It runs no helper. */
  async remotesOf(folder: string, { signal }: Call = {}): Promise<GitRemote[]> {
    const place = await tolerating(this.open(folder, signal), 'unsupported');
    if (place?.root === undefined) return [];
    const remotes = await listRemotes(place, signal);
    const chosen = await defaultRemote(place, remotes, signal);
    return remotes.flatMap(({ name, pushUrls: [url] }) =>
      name === null || url === undefined ? [] : { name, url: shownUrl(withoutLogin(url)), isDefault: name === chosen },
    );
  }

  /**
   * Connects to no server, and never prompts.
   * @param target A remote's name, a folder or a URL.
   * @returns `undefined` where the target is not Git's.
   */
  async explain(target: string, options: ExplainOptions = {}): Promise<GitAnswer | undefined> {
    const named = await findTarget(target, (folder) => this.open(folder, options.signal), options);
    const url = named?.remote.pushUrls[0];
    if (!named || url === undefined) return undefined;
    const notes: Notes = { steps: [], warnings: [], isPartial: false };
    const place = { ...named.place, isTrusted: named.place.isTrusted && options.mayRunOwn !== false };
    const found = await this.search(place, named.remote, url, notes, options);
    const about = {
      remote: named.remote.name,
      url: shownUrl(url),
      isPartial: notes.isPartial,
      steps: notes.steps.map((step) => printable(step)),
      warnings: [...new Set(notes.warnings)].map((warning) => printable(warning)),
    };
    const further = named.remote.pushUrls.slice(1).map(shownUrl);
    return this.answerOf(about, found && { ...found, further }, found?.first, found?.others ?? []);
  }

  /** Tries each login once, against that server only. It takes the very object that `explain` gave. */
  async test(answer: GitAnswer, { signal }: Call = {}): Promise<TestedGitAnswer> {
    const found = this.searches.get(answer);
    if (!found)
      throw new LockkeeperError(
        'unsupported',
        `Logins can be tested over HTTP and OpenSSH only, and so not for ${answer.url}.`,
      );
    const { first, others, isOpen } = await found.test(signal);
    const doubts = others.flatMap(({ doubt, login }) =>
      doubt ? printable(`The login in ${login.key ?? login.origin} could not be tested: ${doubt}.`) : [],
    );
    const { remote, url, isPartial, steps, warnings } = answer;
    const caveat = isPartial ? ' Git may send another, since a helper or command of its own was not run.' : '';
    const further = found.further.map((next) => ` A push also goes to ${next}, which was not tested.`).join('');
    const verdict = isOpen
      ? 'The server takes a push with no login, so Git sends none.'
      : conclude(first, others) + caveat;
    const conclusion = printable(verdict + further);
    return this.answerOf(
      { remote, url, isPartial, steps, warnings: [...warnings, ...doubts], conclusion },
      found,
      first,
      others,
    );
  }

  /** Erases one login through its own helper and no other. It takes the very object that `explain` or `test` gave. */
  async forget(login: GitLogin, { signal }: Call = {}): Promise<void> {
    const erase = this.erasers.get(login);
    if (!erase)
      throw new LockkeeperError(
        'unsupported',
        `No helper can erase only this login. Remove it from ${login.origin} yourself.`,
      );
    await erase(signal);
    this.resolver.noteRejected();
  }

  private open(folder: string | undefined, signal?: AbortSignal): Promise<Place> {
    return openPlace(this.network.environment, folder, this.isTrusted, signal);
  }

  private async search(
    place: Place,
    remote: Remote,
    url: string,
    notes: Notes,
    options: ExplainOptions,
  ): Promise<Found | undefined> {
    const spot = await traceUrl(place, remote, url, notes);
    const [address, ssh] = [parseAddress(url), parseSshAddress(url)];
    if (ssh) return sshLogins(this.network, place, { ...ssh, remote: remote.name }, notes, options.signal);
    if (!address || !/^https?$/.test(address.scheme))
      return void notes.steps.push('This remote is reached by neither HTTP nor SSH, so no login is looked for.');
    const found = await httpLogins(this.network, place, { name: remote.name, address, spot }, notes, options);
    // The editor's own store is in the keychain too.
    if (options.mayAsk !== false) notes.warnings.push(...(await foreignLogins(this.resolver, address)));
    return found;
  }

  private answerOf<About extends Omit<GitAnswer, keyof GitLogin | 'others'>>(
    about: About,
    found: Search | undefined,
    first: Candidate | undefined,
    others: readonly Candidate[],
  ): About & GitAnswer {
    const loginOf = ({ login, access = null, account, erase }: Candidate & Partial<Tried>): GitLogin => {
      const shown = { ...login, access, account: account ?? null };
      this.erasers.set(shown, erase);
      return shown;
    };
    const answer = { ...(first ? loginOf(first) : NO_LOGIN), ...about, others: others.map(loginOf) };
    this.erasers.set(answer, first?.erase);
    this.searches.set(answer, found);
    return answer;
  }
}
