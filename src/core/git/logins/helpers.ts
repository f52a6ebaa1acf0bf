/** The logins of Git's credential helpers: the one that Git takes, and those behind it. */
import { LockkeeperError } from '../../support/errors';
import { basic, isSameServer, loosePath, parseAddress, shownUrl, shownUser, userFields, type Address } from './address';
import { NO_LOGIN, type Candidate, type ExplainOptions, type Notes } from './answer';
import { askHelper, eraseThrough, forAnyUser, helperName, TELLER, toldBy, type Fields } from './helper';
import {
  git,
  inScratchFolder,
  quote,
  spotAt,
  spotOf,
  whyNotRun,
  withOnly,
  type Place,
  type Setting,
  type Spot,
} from './place';
import { isStore, storedLines, type StoredLine } from './store-file';

interface Helper extends Spot {
  readonly command: string;
}

/** These open no dialog. */
const SILENT = /^(store|cache)(\s|$)/;
/** Git's own, with nothing for a shell to run. */
const PLAIN_STORE = /^(store|cache)( [\w ./~=:'"-]+)?$/;

export class HelperSearch {
  private taken: Candidate | undefined;
  private readonly others: Candidate[] = [];

  constructor(
    private readonly place: Place,
    private readonly address: Address,
    private readonly notes: Notes,
    private readonly options: ExplainOptions,
  ) {}

  /** @param isDecisive No other login comes before the helpers'. */
  async run(isDecisive: boolean): Promise<{ taken?: Candidate; others: Candidate[] }> {
    const { place, notes, options } = this;
    const { settings, request } = await this.plan();
    if (settings.length === 0) notes.steps.push("Git's settings name no credential helper for this URL.");
    let known = request;
    let isOver = false;
    for (const setting of settings) {
      const spot = await spotOf(setting, place);
      const helper = {
        ...spot,
        command: setting.value,
        origin: `the helper ${helperName(setting.value)} (${spot.origin})`,
      };
      const say = (list: string[], what: string): void => void list.push(`T${helper.origin.slice(1)} ${what}.`);
      const isDistrusted =
        setting.isRepositorys && !place.isTrusted && !(place.mayNameStores && PLAIN_STORE.test(helper.command));
      if (isDistrusted || (options.mayAsk === false && !SILENT.test(helper.command))) {
        notes.isPartial ||= isDecisive && !isOver;
        if (isDistrusted) say(notes.warnings, `is not run, since ${whyNotRun(place)}`);
        else say(notes.steps, 'is not asked, since it may open a dialog');
        continue;
      }
      const { outcome, fields } = await askHelper(place, helper.command, isOver ? request : known, options.signal);
      if (outcome === 'missing' || outcome === 'failed') {
        say(
          notes.warnings,
          outcome === 'missing'
            ? 'is not installed. Install it, or remove that setting'
            : 'did not answer. Check that it is unlocked and working',
        );
        continue;
      }
      const lines = isStore(helper.command) ? await storedLines(helper.command, place) : undefined;
      const given = lines?.find((line) => matches(line, fields) && line.password === fields.password);
      if (outcome === 'complete') {
        const found = given ? await this.fromLine(given, lines ?? [], fields) : this.fromHelper(helper, fields);
        say(
          notes.steps,
          `has a login${found.login.user ? ` for ${found.login.user}` : ''}${given ? ` in ${found.login.origin}` : ''}${isOver ? ', but an earlier helper decides' : ''}`,
        );
        if (isOver) this.others.push(found);
        else this.taken = found;
      } else {
        say(notes.steps, outcome === 'quit' ? 'tells Git to ask no further' : 'has no password for this URL');
        if (!isOver) known = fields;
      }
      isOver ||= outcome !== 'partial';
      const unread = outcome === 'partial' ? lines?.find((line) => matches(line, fields)) : undefined;
      if (unread)
        say(
          notes.warnings,
          `cannot read the login in ${spotAt(unread.file, unread.line).origin}. Save that file with Unix line ends and no byte-order mark, write "@" in a login as %40, and put no "=" between --file and "~"`,
        );
      if (lines) await this.addLines(lines, given, request);
      else if (outcome !== 'quit')
        await this.addNearMisses(helper, request, outcome === 'complete' ? fields : undefined);
    }
    return { taken: this.taken, others: this.others };
  }

  /** Git is given its own settings with a stand-in for each helper, and shows which it runs and what it tells them. */
  private async plan(): Promise<{ settings: Setting[]; request: Fields }> {
    const { place, address, notes } = this;
    const all = place.settings.filter(({ key }) => /^credential\.(.*\.)?(helper|username|usehttppath)$/s.test(key));
    const pairs = all.flatMap(({ key, name, value }, index) => {
      const standIn = [key.replace(/\w+$/, 'helper'), `!echo applies ${index} >&2; :`] as const;
      return name === 'helper' ? [standIn] : [standIn, [key, value] as const];
    });
    const user = address.user ? `${encodeURIComponent(address.user)}@` : '';
    const { errors } = await inScratchFolder((home) =>
      git(['credential', 'fill'], {
        environment: withOnly(place.environment, home, [...pairs, ['credential.helper', TELLER]]),
        input: `url=${address.scheme}://${user}${address.host}${address.path}\n\n`,
        signal: this.options.signal,
      }),
    );
    const request = toldBy(errors);
    if (!request) {
      // Git's own words are not repeated, since they may quote a token.
      const named = all.find(({ key }) => errors.toLowerCase().includes(`'${key.toLowerCase()}'`));
      const what = named ? `credential.${named.name} in ${(await spotOf(named, place)).origin}` : 'this URL';
      throw new LockkeeperError('bad-configuration', `Git refuses ${what}. Correct it.`);
    }
    const applied = all.filter((_, index) => errors.includes(`applies ${index}\n`));
    const reset = applied.findLastIndex(({ name, value }) => name === 'helper' && value === '');
    const naming = address.user ? undefined : applied.findLast(({ name }) => name === 'username');
    const byPath = request.path === undefined ? undefined : applied.findLast(({ name }) => name === 'usehttppath');
    for (const setting of all) {
      const { scope = '', value } = setting;
      const at = async (): Promise<string> => (await spotOf(setting, place)).origin;
      const named = parseAddress(scope);
      if (setting === naming) notes.steps.push(`credential.username in ${await at()} asks for ${shownUser(value)}.`);
      else if (setting === byPath) notes.steps.push(`credential.useHttpPath in ${await at()} makes the path count.`);
      else if (setting === applied[reset]) notes.steps.push(`The empty helper in ${await at()} drops those before it.`);
      else if (
        !applied.includes(setting) &&
        named?.hostName === address.hostName &&
        ['', loosePath(address.path)].includes(loosePath(named.path))
      )
        notes.warnings.push(
          `The credential setting in ${await at()} is for ${shownUrl(scope)}, which is not quite this URL.`,
        );
    }
    return { settings: applied.slice(reset + 1).filter(({ name }) => name === 'helper'), request };
  }

  private async addLines(lines: readonly StoredLine[], given: StoredLine | undefined, request: Fields): Promise<void> {
    const { address, notes } = this;
    for (const line of lines) {
      if (line === given || line.hostName !== address.hostName) continue;
      if (request.path !== undefined && line.path !== '' && loosePath(line.path) !== loosePath(request.path)) continue;
      const isNear = !matches(line, { ...request, username: undefined });
      if (isNear && !given)
        notes.warnings.push(
          `The login in ${spotAt(line.file, line.line).origin} is for ${line.scheme}://${line.host}/${line.path}, but Git asks for ${request.protocol}://${request.host}/${request.path ?? ''}.`,
        );
      if (!isSameServer(line, address)) continue;
      const fields = {
        protocol: line.scheme,
        host: line.host,
        path: line.path || undefined,
        username: line.user,
        password: line.password,
      };
      this.others.push({ ...(await this.fromLine(line, lines, fields)), isUnreachable: !matches(line, request) });
    }
  }

  /** A helper cannot list its logins, so it is asked for the likely ones. */
  private async addNearMisses(helper: Helper, request: Fields, given: Fields | undefined): Promise<void> {
    const { path, username } = request;
    const asks: [string, Fields][] = username === undefined ? [] : [[forAnyUser(helper.command), request]];
    if (path !== undefined && !given)
      for (const near of [path.endsWith('.git') ? path.slice(0, -'.git'.length) : `${path}.git`, undefined])
        asks.push([helper.command, { ...request, path: near }]);
    const seen = new Set([given?.password]);
    for (const [command, asked] of asks) {
      const { outcome, fields } = await askHelper(this.place, command, asked, this.options.signal);
      if (outcome !== 'complete' || seen.has(fields.password)) continue;
      seen.add(fields.password);
      this.others.push({ ...this.fromHelper(helper, fields), isUnreachable: true });
      if (asked.path !== path)
        this.notes.warnings.push(
          `The login in ${helper.origin} is for /${asked.path ?? ''}, but Git asks for /${path}.`,
        );
    }
  }

  private fromHelper({ command, ...spot }: Helper, fields: Fields): Candidate {
    const { username, password = '', authtype, credential } = fields;
    const login = { ...NO_LOGIN, ...spot, source: 'git-credential' } as const;
    const removal = `Erase the login from ${spot.origin}`;
    if (credential !== undefined)
      return { login: { ...login, password: credential }, removal, authorization: `${authtype} ${credential}` };
    return {
      login: { ...login, ...userFields(username ?? '', password), password, canForget: true },
      removal,
      authorization: basic(username ?? '', password),
      erase: (signal) => eraseThrough(this.place, command, fields, signal),
    };
  }

  private async fromLine(line: StoredLine, lines: readonly StoredLine[], asked: Fields): Promise<Candidate> {
    const spot = spotAt(line.file, line.line);
    const fields = { ...asked, path: line.path || undefined };
    const found = this.fromHelper({ ...spot, command: `store --file ${quote(line.file)}` }, fields);
    const alike = lines.filter((each) => each.file === line.file && matches(each, fields));
    const takesOthers =
      alike.some(({ password, path }) => password === line.password && path !== line.path) ||
      (alike.some(({ password }) => password !== line.password) && !(await this.erasesByPassword()));
    const removal = `Remove line ${line.line} of ${line.file}`;
    return takesOthers
      ? { ...found, removal, login: { ...found.login, canForget: false }, erase: undefined }
      : { ...found, removal };
  }

  /** Before 2.42, `store` erases every password of the user. */
  private async erasesByPassword(): Promise<boolean> {
    const { output } = await git(['version'], { environment: this.place.environment, signal: this.options.signal });
    const [, major, minor] = /(\d+)\.(\d+)/.exec(output) ?? [];
    return Number(major) > 2 || Number(minor) >= 42;
  }
}

function matches(line: StoredLine, { protocol, host, path = line.path, username = line.user }: Fields): boolean {
  return line.scheme === protocol && line.host === host && line.path === path && line.user === username;
}
