import * as vscode from 'vscode';
import { formatUrl, originOf, overSftp, parseLocation, tryParse } from '../../core/doors/locations';
import { Emitter, LockkeeperError } from '../../core/doors/support';
import type { EditorPrompter } from '../ui/prompter';
import { ALLOWED_HOSTS_KEY, readAllowedHosts, storeAllowedHosts } from './allowed-hosts';
import { watchedLocations } from './watched';

const { l10n } = vscode;

/** Decides which servers may be contacted. Whoever wrote a repository's files must not be able to choose one. */
export class Consent {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.subscribe;
  private known: string;

  constructor(
    private readonly state: vscode.Memento,
    private readonly prompter: EditorPrompter,
  ) {
    this.known = this.signature();
  }

  get hosts(): string[] {
    return readAllowedHosts(this.state.get(ALLOWED_HOSTS_KEY));
  }

  /** For a place that a repository's files, or a workspace's settings, name. */
  readonly mayContact = (url: string): boolean => {
    const location = tryParse(url);
    if (location?.scheme === 'file' && location.host === '') return true;
    return (
      location !== undefined &&
      vscode.workspace.isTrusted &&
      (this.hosts.includes(location.host) || this.isPersonal(url))
    );
  };

  /** For a place that a command names. The person's own locations need no trust in the workspace. */
  readonly mayReach = (url: string): boolean => this.mayContact(url) || this.isPersonal(url);

  /** Returns only if a command may go to this place, and asks where that is undecided. */
  async require(url: string): Promise<void> {
    if (!this.mayReach(url)) await this.ask(url);
  }

  /** Asks for the host of this place. A refusal is thrown as a cancellation. */
  async ask(url: string): Promise<void> {
    const location = parseLocation(url);
    const { host } = location;
    if (host === '') throw new LockkeeperError('bad-location', l10n.t('{0} names no host.', formatUrl(location)));
    if (!vscode.workspace.isTrusted) {
      throw new LockkeeperError(
        'consent-required',
        l10n.t('{0} is not contacted in Restricted Mode. Trust this workspace first.', host),
      );
    }
    if (this.mayContact(url)) return;
    const detail = [
      l10n.t('A repository, a workspace setting or a command names {0}', formatUrl(location)),
      '',
      l10n.t(
        'Lockkeeper will connect to this host to read locks, and may sign in with your keys and stored passwords.',
      ),
      l10n.t('This applies to all its ports and in every trusted workspace, until you run Revoke Allowed Host.'),
    ];
    if (!(await this.prompter.confirm(l10n.t('Allow connections to {0}?', host), detail.join('\n'), l10n.t('Allow')))) {
      throw new LockkeeperError('cancelled', l10n.t('{0} was not allowed.', host));
    }
    await this.store([...this.hosts, host]);
  }

  revoke(host: string): Promise<void> {
    return this.store(this.hosts.filter((other) => other !== host));
  }

  /** Looks for a change in trust, in the person's locations, or in what another window has stored. */
  review(): void {
    const before = this.known;
    this.known = this.signature();
    if (this.known !== before) this.changed.emit();
  }

  /** The same protocol, account and port as a location in user settings. */
  private isPersonal(url: string): boolean {
    const location = tryParse(url);
    return location !== undefined && personalOrigins().includes(originOf(location));
  }

  private signature(): string {
    return JSON.stringify([vscode.workspace.isTrusted, this.hosts, personalOrigins()]);
  }

  private async store(hosts: readonly string[]): Promise<void> {
    await this.state.update(ALLOWED_HOSTS_KEY, storeAllowedHosts(hosts));
    this.review();
  }
}

function personalOrigins(): string[] {
  return watchedLocations().flatMap(({ location, personal }) =>
    personal && location?.host ? [location, overSftp(location)].map(originOf) : [],
  );
}
