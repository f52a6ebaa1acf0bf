import { posix } from 'node:path';
import type { BreakResult, Lock, LockEvent, Problem } from '../locks/lock';
import { problemAt } from '../locks/problem';
import type {
  Borrow,
  HeldSite,
  Hold,
  HoldOptions,
  Holding,
  Layout,
  Pass,
  Provider,
  Quiet,
  ScanHints,
  SurveyOptions,
  UserSite,
  WatchTarget,
} from '../locks/provider';
import { findConfigDirectory, type Environment } from '../machine/environment';
import { readOsLocks } from '../machine/os-locks';
import type { Emitter } from '../support/emitter';
import { LockkeeperError } from '../support/errors';
import { displayUrl, parseLocation } from '../support/location';
import type { Entry } from '../transport/backend';
import type { Transport } from '../transport/transport';
import { CONTROL, isRetired, readLine } from './control-directory';
import { DIRSTATE, readDirstateLock } from './dirstate-lock';
import { bazaarHabits } from './habits';
import { LockDirectory } from './lock-directory';
import { toLock, treeLock, type LockPlace } from './lock-places';
import { readRecord, rereadRecord } from './lock-record';
import { quietSiteTest } from './quiet-site';
import { scopeOf, surveySite, type Survey } from './survey';
import type { UserConfig } from './user-config';

const LOCK_PATH =
  /^(.*)\/\.bzr\/(?:(?:checkout|branch|repository|branches\/.+)\/lock|branch-lock|checkout\/dirstate)$/s;
const CONFIG_FILES = ['breezy.conf', 'bazaar.conf', 'locations.conf'];
const CONFIG_FOLDER = /\/(breezy|\.?bazaar|bazaar\/2\.0)$/;
const FEW_ENTRIES = 3;

export class BazaarProvider implements Provider, Holding, ScanHints {
  readonly system = 'bazaar';
  readonly controlName = CONTROL;
  readonly habits = bazaarHabits;
  readonly breakOrder = ['dirstate', 'tree', 'branch', 'repository'];
  readonly usualLock = `${CONTROL}/branch/lock/held`;
  readonly insideLock = /(?<=[/-]lock)\/held(?:\/info)?$/;

  constructor(
    private readonly environment: Environment,
    readonly userConfig: () => Promise<UserConfig>,
    private readonly events: Emitter<LockEvent>,
  ) {}

  async probe(directory: Transport, branch?: string): Promise<string | undefined> {
    const hasControl = directory.listable
      ? (await directory.statIfPresent(CONTROL))?.kind.match(/directory|link/)
      : (await readLine(directory, `${CONTROL}/branch-format`)) !== undefined;
    if (hasControl) return scopeOf('all', branch);
    return (await this.isConfigDirectory(directory)) ? 'config' : undefined;
  }

  recognise(entries: readonly Entry[], path: string): { scope: string } | undefined {
    // What a restore replaced has a `.bzr` only to keep `brz add` out.
    if (isRetired(posix.basename(path))) return undefined;
    if (entries.some(({ name, kind }) => name === CONTROL && kind !== 'file')) return { scope: 'all' };
    if (!entries.some(({ name, kind }) => name === 'lock' && kind !== 'file')) return undefined;
    return CONFIG_FOLDER.test(path) || entries.some(({ name }) => CONFIG_FILES.includes(name))
      ? { scope: 'config' }
      : undefined;
  }

  hasUnstoredFiles(directory: Transport): Promise<boolean> {
    return directory.has(`${CONTROL}/branch/format`);
  }

  async holdsOnlyHistory(directory: Transport, entries: readonly Entry[]): Promise<boolean> {
    const isControl = ({ name }: Entry): boolean => name === CONTROL;
    if (entries.every(isControl)) return false;
    if (entries.some(isControl) && (await directory.has(`${CONTROL}/repository/no-working-trees`))) return true;
    // A pushed branch has no files, whatever its repository says. One that is found stands for its neighbours.
    if (entries.length < FEW_ENTRIES || (entries.some(isControl) && (await directory.has(`${CONTROL}/checkout`))))
      return false;
    let sample = { directory, entries };
    for (let depth = 0; depth < 3; depth++) {
      const child = sample.entries.find((entry) => !isControl(entry));
      if (!child) return false;
      const below = sample.directory.clone(child.name);
      sample = { directory: below, entries: await below.list() };
      if (sample.entries.some(isControl)) return sample.entries.length === 1;
    }
    return false;
  }

  async quietTest(): Promise<(path: string, scope: string, native: string) => Quiet | undefined> {
    const test = quietSiteTest(await readOsLocks());
    return (path, scope, native) => (scope === 'all' && !CONFIG_FOLDER.test(path) ? test(native) : undefined);
  }

  async userSites(): Promise<UserSite[]> {
    return [{ location: parseLocation((await findConfigDirectory(this.environment)).path), scope: 'config' }];
  }

  async survey(root: Transport, scope: string, options: SurveyOptions): Promise<Layout> {
    const survey = await surveySite(root, scope, options);
    // People keep their configuration under version control, too.
    if (scope === 'all' && CONFIG_FOLDER.test(root.path) && (await this.isConfigDirectory(root))) {
      survey.links.push({ location: root.location, scope: 'config', optional: true });
    }
    const held = new Set<LockPlace>();
    return {
      repository: survey.repository,
      links: survey.links,
      suggestions: survey.suggestions,
      problems: survey.problems,
      osLockFiles: hasDirstate(root, survey) ? [root.urlOf(DIRSTATE)] : [],
      watchTargets: () => watchTargets(root, survey),
      readLocks: (pass, report) => this.readLocks(root.withCall(pass.call), survey, held, pass, report),
    };
  }

  siteOfLock(path: string): { path: string; scope: string } | undefined {
    const root = LOCK_PATH.exec(path)?.[1];
    if (root !== undefined) return { path: root || '/', scope: 'all' };
    return posix.basename(path) === 'lock' ? { path: posix.dirname(path), scope: 'config' } : undefined;
  }

  async breakLock(target: Transport, fingerprint: string): Promise<BreakResult> {
    if (!this.siteOfLock(target.path) || target.path.endsWith(DIRSTATE)) {
      throw new LockkeeperError(
        'unsupported',
        `${displayUrl(target.url)} is not a lock directory, so it cannot be broken.`,
      );
    }
    return (await this.lockDirectory(target)).break(fingerprint);
  }

  async hold(sites: readonly HeldSite[], options: HoldOptions): Promise<Hold> {
    const [{ holdSites }, identity] = await Promise.all([import('./hold'), this.userConfig()]);
    return holdSites(
      this,
      sites,
      (directory, control) => this.lockAs(identity, directory, control, options.borrow),
      options,
    );
  }

  async lockDirectory(directory: Transport, control?: Transport, borrow?: Borrow): Promise<LockDirectory> {
    return this.lockAs(await this.userConfig(), directory, control, borrow);
  }

  private lockAs(identity: UserConfig, directory: Transport, control?: Transport, borrow?: Borrow): LockDirectory {
    return new LockDirectory(directory, { identity, control, borrow, onEvent: (event) => this.events.emit(event) });
  }

  /** @param held The places that were held when last read. It is kept up to date. */
  private async readLocks(
    root: Transport,
    survey: Survey,
    held: Set<LockPlace>,
    { memo }: Pass,
    report: (problem: Problem) => void,
  ): Promise<Lock[]> {
    const read = async (place: LockPlace): Promise<Lock | undefined> => {
      let location = root.url;
      try {
        const directory = root.clone(place.path);
        location = directory.url;
        const record = await (held.delete(place) ? rereadRecord(directory) : readRecord(directory));
        if (record?.nonce) held.add(place);
        return (
          record &&
          (await toLock(
            root,
            survey.repository,
            place,
            record,
            (await memo.once('user config', this.userConfig)).ownNames,
            memo,
          ))
        );
      } catch (error) {
        report(problemAt(location, error));
        return undefined;
      }
    };
    const reads = survey.places.map(read);
    if (hasDirstate(root, survey)) reads.push(readDirstateLock(root, survey.repository, memo));
    return (await Promise.all(reads)).filter((lock) => lock !== undefined);
  }

  private async isConfigDirectory(directory: Transport): Promise<boolean> {
    if (!directory.capabilities.local) return false;
    if (
      CONFIG_FOLDER.test(directory.path) &&
      parseLocation((await this.userConfig()).directory).path === directory.path
    )
      return true;
    if ((await directory.statIfPresent('lock'))?.kind !== 'directory') return false;
    return this.recognise(await directory.list(), directory.path)?.scope === 'config';
  }
}

function hasDirstate(root: Transport, { places }: Survey): boolean {
  return root.capabilities.local && places.includes(treeLock);
}

/** Each lock directory, and the directories above it, whose files say where the locks are. */
function watchTargets(root: Transport, { places }: Survey): WatchTarget[] {
  const folders = places.flatMap(({ kind, path }) =>
    kind === 'tree' || kind === 'repository' ? [path] : [path, posix.dirname(path)],
  );
  const locks = new Set(places.map(({ path }) => path));
  // A record is rarely changed in place, so it is heard only where that costs no watcher.
  return [...new Set(folders)]
    .filter((path) => !path.split('/').includes('..'))
    .map((path) => ({ url: root.urlOf(path), ...(locks.has(path) && { recursive: true, depth: 0 }) }));
}
