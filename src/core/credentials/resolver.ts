/** Finds the login for a URL, and says why. It connects to nothing and never prompts. */
import { join } from 'node:path';
import { kerberosAdvice } from '../kerberos/advice';
import { canSignMessages, mayHaveTicket } from '../kerberos/ticket';
import { findConfigDirectory, type Environment } from '../machine/environment';
import { withDeadline, type Call } from '../support/cancellation';
import type { Location } from '../support/location';
import { printable } from '../support/safe-text';
import { isMeantFor, mismatch, parseAuthFile, type AuthSection } from './authentication-conf';
import { reportAuthFile } from './authentication-report';
import { readCredentialFile } from './credential-file';
import type { FileReport } from './file-report';
import { GitStore } from './git-store';
import { hgrcStore } from './hgrc-store';
import { findNetrc, netrcStore, reportNetrc } from './netrc-store';
import { base64Store, plainStore } from './plain-stores';
import { storeRank, StoreRegistry, type CredentialQuery, type CredentialStore, type Warn } from './stores';

export interface Resolution {
  user: string | null;
  password: string | null;
  token: { readonly scheme: string; readonly value: string } | null;
  /** Of the password or token, else of the user: `url`, `authentication.conf`, or a store's name. */
  source: string | null;
  /** The section of authentication.conf that matched. */
  section: string | null;
  verifyCertificates: boolean;
  /** Why each section and store was used or passed over. */
  readonly steps: string[];
  readonly warnings: string[];
  /** The first warning that may explain a failure to sign in to this server. */
  hint?: string;
}

export function noLogin(): Resolution {
  const nothing = { user: null, password: null, token: null, source: null, section: null };
  return { ...nothing, verifyCertificates: true, steps: [], warnings: [] };
}

/** Settings that override where the files are. They are asked for on each use. */
export interface CredentialPaths {
  readonly authenticationConf?: string;
  readonly netrc?: string;
}

interface ResolveOptions {
  /** False leaves out Mercurial's and Git's stores, for when no server has asked for a login yet. */
  readonly askTools?: boolean;
  /** If it is interactive, Git's helper has time for a dialog. */
  readonly call?: Call;
}

const KERBEROS_SERVICES: Partial<Record<string, string>> = {
  http: 'HTTP',
  https: 'HTTP',
  ftp: canSignMessages ? 'ftp' : undefined,
};
const STORE_PATIENCE_MS = 5000;
const MAX_SECTION_STEPS = 200;

/** The scheme under which a transport's logins are kept. */
export function lookUpScheme(scheme: string): string {
  return scheme === 'sftp' ? 'ssh' : scheme.replace(/^bzr\+/, '');
}

export function queryFor({ scheme, host, port, path, user }: Location): CredentialQuery {
  return { scheme: lookUpScheme(scheme), host, port, path, user };
}

export class CredentialResolver {
  readonly stores = new StoreRegistry();
  private readonly git: GitStore;

  constructor(
    private readonly environment: Environment,
    private readonly paths: () => CredentialPaths = () => ({}),
    private readonly storePatienceMs = STORE_PATIENCE_MS,
    private readonly isTrusted: (repository: string) => boolean = () => false,
  ) {
    for (const store of [plainStore, base64Store, netrcStore(() => findNetrc(environment, paths().netrc))]) {
      this.stores.register(store, storeRank.file);
    }
    this.git = new GitStore(environment, storePatienceMs);
    for (const store of [hgrcStore(environment), this.git]) this.stores.register(store, storeRank.tool);
  }

  /** Has Git's helpers asked afresh. Their own entries stay. */
  noteRejected(): void {
    this.git.expire();
  }

  async authenticationConfPath(): Promise<string> {
    return (
      this.paths().authenticationConf || join((await findConfigDirectory(this.environment)).path, 'authentication.conf')
    );
  }

  /** Both files, without their secrets. `unsaved` gives the text of a file that is being edited. */
  async reports(unsaved: (path: string) => string | undefined = () => undefined): Promise<FileReport[]> {
    const netrc = await findNetrc(this.environment, this.paths().netrc);
    const [authFile, netrcFile] = await Promise.all([
      readCredentialFile(await this.authenticationConfPath()),
      readCredentialFile(netrc.path),
    ]);
    return [
      reportAuthFile({ ...authFile, text: unsaved(authFile.path) ?? authFile.text }, this.stores.encodings),
      reportNetrc({ ...netrcFile, text: unsaved(netrcFile.path) ?? netrcFile.text }, netrc.isDefault),
    ];
  }

  /** @param urlPassword The password that the URL itself has. */
  async resolve(asked: CredentialQuery, urlPassword?: string, options: ResolveOptions = {}): Promise<Resolution> {
    if (asked.forGit && options.askTools !== false && !asked.mustName) {
      // A catch-all that was written for brz, hg or FTP must not hide the login that Git has.
      const named = await this.consultAll({ ...asked, mustName: 'host' }, urlPassword, options, true);
      if (hasSecret(named)) return named;
    }
    return this.consultAll(asked, urlPassword, options);
  }

  /** @param anyHelper Git's helpers are asked even if they do not go by host. */
  private async consultAll(
    asked: CredentialQuery,
    urlPassword: string | undefined,
    { askTools = true, call }: ResolveOptions,
    anyHelper = false,
  ): Promise<Resolution> {
    const { repository, ...anywhere } = asked;
    const isDistrusted = repository !== undefined && !this.isTrusted(repository);
    const query = isDistrusted ? anywhere : asked;
    const result: Resolution = { ...noLogin(), user: query.user ?? null };
    if (query.user !== undefined) Object.assign(result, { source: 'url', password: urlPassword ?? null });
    result.steps.push(
      query.user === undefined
        ? 'The URL names no user.'
        : `The URL names the user ${query.user}${urlPassword === undefined ? '' : ' and a password'}.`,
    );

    const service = KERBEROS_SERVICES[query.scheme];
    if (service) {
      const ticket = (await mayHaveTicket(this.environment))
        ? kerberosAdvice.checkTicket
        : 'you have none now, and kinit gets one';
      result.steps.push(
        `If the server offers Kerberos, a ticket for ${service}/${query.host} comes before any password; ${ticket}.`,
      );
    }
    await this.consultAuthFile(query, result);
    if (isDistrusted) result.steps.push(`${repository} is not trusted, so its own helpers and hgrc are not used.`);
    const stores = askTools ? this.stores.fallbacks : this.stores.fallbacksUpTo(storeRank.plugin);
    for (const store of stores) {
      const isFree = anyHelper && store.name === this.git.name;
      await this.consultFallback(store, isFree ? { ...query, mustName: undefined } : query, result, call);
    }
    if (result.user === null && result.token === null) {
      result.steps.push(
        query.scheme.startsWith('http')
          ? 'Nothing names a user, so you are asked if the server wants one.'
          : `Nothing names a user, so ${query.scheme === 'ssh' ? "the ssh config's User, or else " : ''}your login name is used.`,
      );
    }
    if (!hasSecret(result)) {
      result.steps.push(
        `No password was found. ${query.scheme === 'ssh' ? 'Your agent and keys are tried, and then you are' : 'If the server wants one, you are'} asked.`,
      );
    }
    return {
      ...result,
      steps: result.steps.map((step) => printable(step)),
      warnings: [...new Set(result.warnings)].map((warning) => printable(warning)),
    };
  }

  private async consultAuthFile(query: CredentialQuery, result: Resolution): Promise<void> {
    const file = await readCredentialFile(await this.authenticationConfPath());
    if (file.failure) warnerOf(result)(file.failure);
    if (!file.exists || file.failure)
      return void result.steps.push(`${file.path} ${file.exists ? 'could not be read' : 'does not exist'}.`);
    const { problems } = reportAuthFile(file, this.stores.encodings);
    const { sections } = parseAuthFile(file.text);
    for (const { line, code, message } of problems) {
      const section = sections.findLast((each) => each.line <= line);
      const otherServer = section !== undefined && !isMeantFor(section, query);
      const warning = `${file.path}:${line}: ${message}`;
      // A file that others can read is still used.
      if (code === 'permissions') result.warnings.push(warning);
      else warnerOf(result)(warning, { otherServer });
    }

    let match: AuthSection | undefined;
    for (const [index, section] of sections.entries()) {
      const reason = match ? `[${match.name}] matched first` : mismatch(section, query);
      if (reason === undefined) await this.useSection((match = section), query, result);
      else if (index < MAX_SECTION_STEPS) result.steps.push(`Section [${section.name}] is passed over: ${reason}.`);
    }
    if (!match) result.steps.push(`No section of ${file.path} matches.`);
  }

  private async useSection(section: AuthSection, query: CredentialQuery, result: Resolution): Promise<void> {
    const step = (outcome: string): void => void result.steps.push(`Section [${section.name}] matches${outcome}.`);
    result.section = section.name;
    result.verifyCertificates = section.verifyCertificates;
    if (result.password !== null) return step(", but the URL's password comes first");
    if (result.user === null && section.user !== undefined)
      Object.assign(result, { user: section.user, source: 'authentication.conf' });
    if (section.token !== undefined && query.scheme.startsWith('http')) {
      Object.assign(result, {
        token: { scheme: section.tokenScheme, value: section.token },
        source: 'authentication.conf',
      });
    }
    const user = section.user;
    if (user === undefined)
      return step(result.token ? ', and gives a token' : ', but its token is only for http and https');

    const store = this.stores.named(section.encoding);
    if (!store) return step(`, and gives the user ${user}, but no store knows its password_encoding`);
    const password = await this.ask(store, result, (warn) =>
      store.decode?.({ ...query, user }, section.password, warn),
    );
    if (typeof password !== 'string')
      return step(`, and gives the user ${user} ${result.token ? 'and a token' : 'but no password'}`);
    if (query.scheme === 'ssh') {
      warnerOf(result)(
        `The password in section [${section.name}] is ignored for ssh, as brz ignores it. Use an ssh agent or key.`,
      );
      return step(`, and gives the user ${user}. Its password is ignored for ssh`);
    }
    Object.assign(result, { password, source: 'authentication.conf' });
    step(`, and gives the user ${user} and a password, through the ${store.name} store`);
  }

  private async consultFallback(
    store: CredentialStore,
    query: CredentialQuery,
    result: Resolution,
    call: Call | undefined,
  ): Promise<void> {
    let reason = '';
    const explain: Warn = (text) => void (reason = ` (${String(text)})`);
    const step = (outcome: string): void => void result.steps.push(`The ${store.name} store ${outcome}${reason}.`);
    if (hasSecret(result)) return step('is not asked: an earlier source has answered');
    const user = result.user ?? undefined;
    const isGit = store.name === this.git.name;
    const found = await (isGit
      ? this.git.lookUp({ ...query, user }, warnerOf(result), explain, call)
      : this.ask(store, result, (warn) => store.lookUp?.({ ...query, user }, warn, explain)));
    // Git takes a token with an empty user, and a helper's user over the URL's, which may be an organisation.
    const isNameless = found?.user === '' && !isGit;
    const mayDiffer = user === undefined || (isGit && query.forGit === true);
    if (typeof found?.user !== 'string' || isNameless || (!mayDiffer && found.user !== user)) {
      return step(`gives nothing for ${user === undefined ? '' : `${user} at `}${query.host}`);
    }
    if (user !== found.user) Object.assign(result, { user: found.user, source: store.name });
    if (typeof found.password !== 'string') return step(`gives the user ${found.user} but no password`);
    Object.assign(result, { password: found.password, source: store.name });
    step(`gives the password of ${found.user}`);
  }

  /** A store that fails or hangs hides no other. Its own error is not repeated, since that may quote a secret. */
  private async ask<T>(
    store: CredentialStore,
    result: Resolution,
    question: (warn: Warn) => T | PromiseLike<T>,
  ): Promise<T | undefined> {
    const late = new Error('late');
    const warn = warnerOf(result);
    try {
      return await withDeadline(
        Promise.resolve().then(() => question(warn)),
        this.storePatienceMs,
        () => late,
      );
    } catch (error) {
      warn(
        `The ${store.name} store ${error === late ? 'did not answer in time' : 'failed'}, and was passed over. Check that it is unlocked and working.`,
      );
      return undefined;
    }
  }
}

function warnerOf(result: Resolution): Warn {
  return (message, about) => {
    result.warnings.push(String(message));
    if (!about?.otherServer) result.hint ??= printable(String(message));
  };
}

function hasSecret({ password, token }: Resolution): boolean {
  return password !== null || token !== null;
}

/** For a URL that a person typed, where only its form tells which program would sign in. */
export function typedQueryFor(location: Location): CredentialQuery {
  return { ...queryFor(location), forGit: /\.git(\/info\/lfs)?$|\/_git\/[^/]+$/.test(location.path) };
}
