/** Git's credential helpers, and so the system's keychain. It only ever runs `fill`: nothing is stored or erased. */
import type { Environment } from '../machine/environment';
import { runGit, type GitOptions } from '../machine/run-git';
import type { ProgramResult } from '../machine/run-program';
import { onCancel, type Call } from '../support/cancellation';
import { formatHost } from '../support/location';
import { SharedAnswers, type Asker } from './shared-answers';
import type { CredentialQuery, CredentialStore, StoredCredential, Warn } from './stores';

interface Answer {
  readonly login?: StoredCredential;
  readonly note?: string;
  readonly warning?: string;
}

interface Helpers {
  readonly exist: boolean;
  /** No helper can give one password to every host. */
  readonly goByHost: boolean;
  readonly goByPath: boolean;
}

const SCHEMES = ['http', 'https', 'ftp', 'ftps'];
const KEYED_HELPER = /^(store|cache|osxkeychain|wincred|libsecret|manager(-core)?)(\s|$)|^$/;
/** Each request signs in anew, and must not start Git anew. */
const KEEP_MS = { found: 60_000, trouble: 30_000, nothing: 3000 };
/** While a person may be answering a helper's dialog. */
const ANSWERING_MS = 10 * 60_000;
const LATE = trouble({ outcome: 'late' });

export class GitStore implements CredentialStore {
  readonly name = 'git-credential';
  private readonly answers = new SharedAnswers<Answer>(keepMs);
  private readonly helpers = new SharedAnswers<Helpers | Answer>(keepMs);

  constructor(
    private readonly environment: Environment,
    private readonly patienceMs: number,
  ) {}

  /** It ends by itself: soon, unless a person waits for the call. */
  async lookUp(
    query: CredentialQuery,
    warn: Warn,
    explain?: Warn,
    call: Call = {},
  ): Promise<StoredCredential | undefined> {
    const isPatient = call.interactive === true;
    const stop = new AbortController();
    const timer = setTimeout(() => stop.abort(), isPatient ? ANSWERING_MS : this.patienceMs);
    // Any other call lets the helper finish, so that a cancelled poll leaves no failure for the next.
    const stopListening = onCancel(isPatient ? call.signal : undefined, () => stop.abort());
    const { login, note, warning } = await this.answer(query, { signal: stop.signal, isPatient }).finally(() => {
      clearTimeout(timer);
      stopListening();
    });
    if (note !== undefined) explain?.(note);
    if (warning !== undefined) warn(warning);
    return login;
  }

  /** A login was rejected, so the helpers may have a newer one. */
  expire(): void {
    this.answers.clear();
  }

  private async answer(query: CredentialQuery, asker: Asker): Promise<Answer> {
    const { scheme, repository, user } = query;
    if (!SCHEMES.includes(scheme)) return { note: `Git keeps no logins for ${scheme}` };
    const fields = { protocol: scheme, host: formatHost(query), username: user, path: repositoryPath(query.path) };
    // A line break would start another field, and so ask for another host's password.
    if (Object.values(fields).some((value) => /[\r\n\0]/.test(value ?? '')))
      return { warning: "Git's helpers are not asked, since the URL holds a line break or NUL. Correct the URL." };

    const options = { environment: this.environment, repository };
    const helpers =
      (await this.helpers.get(repository ?? '', asker, (signal) => readHelpers({ ...options, signal }))) ?? LATE;
    if (!('exist' in helpers)) return helpers;
    if (!helpers.exist) return { note: "Git's configuration names no credential.helper" };
    if (query.mustName && !helpers.goByHost)
      return { note: 'a redirect led here, and a helper might give the same password to any server' };
    const input = Object.entries({ ...fields, path: helpers.goByPath ? fields.path : undefined })
      .flatMap(([name, value]) => (value ? [`${name}=${value}\n`] : []))
      .join('');
    const ask = (signal: AbortSignal): Promise<Answer> =>
      fill({ ...options, signal, deadlineMs: ANSWERING_MS, input: `${input}\n` });
    return (await this.answers.get(JSON.stringify([repository, input]), asker, ask)) ?? LATE;
  }
}

/** Git keeps a login under the repository's path, not that of a file in it. */
function repositoryPath(path = ''): string {
  return path.replace(/\/\.(bzr|git|hg|jj)\/.*/s, '').replace(/^\/|\/$/g, '');
}

function keepMs(answer: Answer | Helpers): number {
  return KEEP_MS['login' in answer ? 'found' : 'warning' in answer ? 'trouble' : 'nothing'];
}

async function readHelpers(options: GitOptions): Promise<Helpers | Answer> {
  const result = await runGit(['config', '--null', '--get-regexp', '^credential\\.'], options);
  if (result.outcome !== 'exited' || result.status > 1) return trouble(result);
  const settings = result.output.split('\0').map((setting) => {
    const [key = '', ...value] = setting.split('\n');
    return { key, value: value.join('\n') };
  });
  return {
    exist: settings.some(({ key, value }) => key.endsWith('.helper') && value !== ''),
    goByHost: settings.every(
      ({ key, value }) => !key.endsWith('.helper') || /:\/\/[^/]/.test(key) || KEYED_HELPER.test(value),
    ),
    goByPath: settings.some(({ key }) => key.endsWith('.usehttppath') || /[^/]\/[^/]/.test(key)),
  };
}

async function fill(options: GitOptions): Promise<Answer> {
  const result = await runGit(['credential', 'fill'], options);
  if (result.outcome !== 'exited') return trouble(result);
  // Git fails where it would have prompted.
  if (result.status !== 0) {
    return /is not a git command|not found|No such file/.test(result.errors)
      ? { warning: "A credential helper that Git's configuration names cannot be run. Correct credential.helper." }
      : {};
  }
  const lines = result.output.split('\n');
  const field = (name: string): string | undefined =>
    lines.find((line) => line.startsWith(`${name}=`))?.slice(name.length + 1);
  const [user, password] = [field('username'), field('password')];
  if (user === undefined || password === undefined || user + password === '') return {};
  if (/[\r\0]/.test(user + password))
    return { warning: "The login from Git's helper holds a line break or NUL, so it is not used. Store it again." };
  return { login: { user, password } };
}

/** What Git printed is not repeated, since a helper may print a secret. */
function trouble({ outcome }: ProgramResult): Answer {
  if (outcome === 'absent') return { note: 'Git is not installed' };
  return {
    warning:
      outcome === 'late' || outcome === 'cancelled'
        ? "Git's credential helper did not answer in time, and was ended. Check that it is unlocked and working."
        : "Git could not be asked for a login. Check Git's configuration and its credential.helper.",
  };
}
