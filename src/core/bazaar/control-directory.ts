/** A `.bzr` directory: which components it has, in which formats, and which other places it depends on. */
import { readText } from '../locks/pointer-file';
import { parseBoolean, parseConfigFile } from '../support/config-file';
import { ifPresent, LockkeeperError } from '../support/errors';
import { limits } from '../support/limits';
import { displayUrl } from '../support/location';
import type { Memo } from '../support/memo';
import { pathTooLong, tooManyPlaces } from '../support/path-errors';
import type { Transport } from '../transport/transport';
import { requireKnownFormat, type Component } from './formats';

export const CONTROL = '.bzr';

/** The name of a control directory that another has replaced. */
export const isRetired = (name: string): boolean => /^\.bzr\.retired\.\d+$/.test(name);

export const META_FORMAT = 'Bazaar-NG meta directory, format 1';
const componentFolders = { tree: 'checkout', branch: 'branch', repository: 'repository' } as const;

/** Locations as the branch's files give them, which may be relative to the branch. */
export interface BranchSettings {
  /** The branch that a lightweight checkout stands for. */
  readonly reference?: string;
  readonly master?: string;
  readonly stackedOn?: string;
  readonly push?: string;
  readonly parent?: string;
}

export class ControlDirectory {
  private constructor(
    readonly root: Transport,
    readonly format: string,
    private readonly names: readonly string[],
  ) {}

  /** Opens the one in exactly this directory. */
  static async open(root: Transport): Promise<ControlDirectory> {
    const listed = root.prefetched ? await listControl(root) : undefined;
    // A round trip for each of thousands of markers is too dear, and only this format has such a layout.
    if (listed?.includes('branch-format') && listed.includes('branch'))
      return new ControlDirectory(root, META_FORMAT, listed);
    const [format, names] = await Promise.all([
      readLine(root, `${CONTROL}/branch-format`),
      listed ?? listControl(root),
    ]);
    if (format === undefined && !names?.length) {
      throw new LockkeeperError(
        'no-repository',
        `There is no Bazaar branch at ${displayUrl(root.url)}. It may have been moved or deleted.`,
      );
    }
    requireKnownFormat('control', format ?? '', root.url);
    return new ControlDirectory(root, format ?? '', names ?? []);
  }

  has(component: keyof typeof componentFolders): boolean {
    return this.names.includes(componentFolders[component]);
  }

  /** The format of each component that is there. */
  async formats(): Promise<Partial<Record<Component, string>>> {
    const present = (['tree', 'branch', 'repository'] as const).filter((component) => this.has(component));
    const markers = await Promise.all(
      present.map((component) => readLine(this.root, `${CONTROL}/${componentFolders[component]}/format`)),
    );
    return {
      control: this.format,
      ...Object.fromEntries(present.map((component, index) => [component, markers[index] ?? ''])),
    };
  }

  async colocatedBranches(): Promise<string[]> {
    if (!this.names.includes('branch-list')) return [];
    const text = await readText(this.root, `${CONTROL}/branch-list`, limits.configurationBytes);
    const names = (text ?? '').split('\n').filter((name) => name.trim() !== '');
    const file = displayUrl(this.root.urlOf(`${CONTROL}/branch-list`));
    if (names.length > limits.namedPlaces) throw tooManyPlaces(file);
    if (names.some((name) => name.length > limits.pathLength)) throw pathTooLong(file);
    return names;
  }

  /** The repository that holds the branches' revisions: this one's own, or the nearest shared one above. */
  async findRepository(memo: Memo): Promise<Transport | undefined> {
    return this.has('repository') ? this.root : findShared(this.root.parent(), memo);
  }

  /** Of the default branch, or of a colocated one. */
  async branchSettings(name?: string): Promise<BranchSettings> {
    const folder = branchFolder(name);
    const [reference, bound, text] = await Promise.all([
      readLine(this.root, `${folder}/location`),
      readLine(this.root, `${folder}/bound`),
      readText(this.root, `${folder}/branch.conf`, limits.configurationBytes),
    ]);
    if (reference === '')
      throw this.damaged(
        `${folder}/location is empty, so its branch is unknown. Write the branch's URL in that file, with no line end.`,
      );
    const { top, problems } = parseConfigFile(text ?? '');
    // An unreadable line may be the very one that names the master.
    if (top.broken) throw this.damaged(`${folder}/branch.conf, line ${problems[0]?.line}: ${problems[0]?.message}`);
    const setting = (key: string): string | undefined => top.entries.get(key)?.value || undefined;
    return {
      reference,
      // Unbinding leaves the location behind.
      master: bound || (parseBoolean(setting('bound')) ? setting('bound_location') : undefined),
      stackedOn: setting('stacked_on_location'),
      push: setting('push_location'),
      parent: setting('parent_location'),
    };
  }

  private damaged(detail: string): LockkeeperError {
    return new LockkeeperError('bad-configuration', `In ${displayUrl(this.root.url)}, ${detail}`);
  }
}

export function branchFolder(name?: string): string {
  return name ? `${CONTROL}/branches/${name}` : `${CONTROL}/branch`;
}

/** The first line of a small file, or `undefined` if there is no such file. */
export async function readLine(root: Transport, path: string): Promise<string | undefined> {
  return (await readText(root, path, limits.recordBytes))?.trim().split('\n', 1)[0]?.trim();
}

async function listControl(root: Transport): Promise<string[] | undefined> {
  if (root.listable) return (await ifPresent(root.list(CONTROL)))?.map((entry) => entry.name);
  const evidence = ['checkout/format', 'branch/format', 'repository/format', 'branch-list'];
  const present = await Promise.all(evidence.map((path) => root.has(`${CONTROL}/${path}`)));
  return evidence.filter((_, index) => present[index]).map((path) => path.replace('/format', ''));
}

function findShared(directory: Transport | undefined, memo: Memo): Promise<Transport | undefined> {
  if (!directory) return Promise.resolve(undefined);
  return memo.once(`shared ${directory.url}`, async () =>
    (await directory.has(`${CONTROL}/repository/shared-storage`)) ? directory : findShared(directory.parent(), memo),
  );
}
