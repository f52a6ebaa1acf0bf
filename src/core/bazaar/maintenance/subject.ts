/** From a location to the repository that holds its revisions, and the branches to check in it. */
import { requireConsent } from '../../locks/consent';
import { findContaining } from '../../locks/finder';
import type { Lock, Problem } from '../../locks/lock';
import { problemAt } from '../../locks/problem';
import type { Provider } from '../../locks/provider';
import { findBelow } from '../../locks/walk';
import { LockkeeperError } from '../../support/errors';
import { limits } from '../../support/limits';
import { displayUrl } from '../../support/location';
import { Memo } from '../../support/memo';
import type { Connector } from '../../transport/connect/connector';
import type { Transport } from '../../transport/transport';
import { CONTROL, ControlDirectory, readLine } from '../control-directory';
import { requireKnownFormat } from '../formats';
import { packFormatOf, type PackFormat } from '../packs/layout';
import { resolveFrom } from '../survey';
import { colocatedOf, isWholeReference, REFERENCE_ADVICE } from './control-files';
import type { MaintenanceOptions } from './report';

export interface Branch {
  readonly control: ControlDirectory;
  /** Of a colocated branch. */
  readonly name?: string;
}

export interface Subject {
  /** The control directory that was named, which may be a lightweight checkout's. */
  readonly origin: ControlDirectory;
  /** The control directory that it led to. */
  readonly control: ControlDirectory;
  /** The directory that has the repository's `.bzr`. */
  readonly root: Transport;
  /** `.bzr/repository` */
  readonly files: Transport;
  readonly marker: string;
  readonly format: PackFormat | undefined;
}

export type PackSubject = Subject & { readonly format: PackFormat };

export class Subjects {
  constructor(
    private readonly connector: Connector,
    private readonly provider: Provider,
    readonly options: MaintenanceOptions,
  ) {}

  async at(location: string): Promise<Subject> {
    const start = await this.connector.openReal(location, this.options);
    const [found] = await findContaining([this.provider], start);
    return this.in(found?.directory ?? start, found?.scope);
  }

  /** @param scope What `probe` gave for the directory. */
  async in(directory: Transport, scope: string | undefined): Promise<Subject> {
    if (scope && scope !== 'config') return this.subjectOf(await ControlDirectory.open(directory));
    throw new LockkeeperError(
      'no-repository',
      `${displayUrl(directory.url)} is not in a Bazaar tree, branch or repository. Name one, or use "git fsck" or "hg verify" for theirs.`,
    );
  }

  /** The subject of a location that a branch's files name. */
  async linked(from: ControlDirectory, target: string, hops = 0): Promise<Subject> {
    if (hops > limits.linkHops)
      throw new LockkeeperError(
        'too-large',
        `The references from ${displayUrl(from.root.url)} never end. Write a real branch's URL in its ${CONTROL}/branch/location.`,
      );
    const location = resolveFrom(from.root, target);
    requireConsent(from.root.location, location, this.options.mayContact);
    return this.subjectOf(await ControlDirectory.open(await this.connector.openReal(location, this.options)), hops + 1);
  }

  /** The control directories whose branches keep their revisions in the subject's repository. */
  async controlsOf(
    { control, root, files }: Subject,
    all: boolean,
    report: (problem: Problem) => void,
  ): Promise<ControlDirectory[]> {
    if ((!all && control.root.url !== root.url) || !(await files.has('shared-storage'))) return [control];
    const memo = new Memo();
    const controls = [control];
    await findBelow([this.provider], root, {
      onProblem: report,
      onFound: async ({ directory, scope }) => {
        if (scope === 'config' || directory.url === control.root.url) return;
        const below = await ControlDirectory.open(directory.live()).catch((error: unknown) => {
          report(problemAt(directory.url, error));
        });
        if (below && (await below.findRepository(memo))?.url === root.url) controls.push(below);
      },
    });
    return controls.sort((left, right) => (left.root.url < right.root.url ? -1 : 1));
  }

  /** The locks that are held in this control directory. */
  async locksOf({ root }: ControlDirectory): Promise<Lock[]> {
    const pass = { call: root.call, memo: new Memo(), follow: 'trees' } as const;
    return (await this.provider.survey(root, 'all', pass)).readLocks(pass, ({ code, message }) => {
      throw new LockkeeperError(code, message);
    });
  }

  private async subjectOf(control: ControlDirectory, hops = 0): Promise<Subject> {
    const [reference, root] = await Promise.all([
      readLine(control.root, `${CONTROL}/branch/location`),
      control.findRepository(new Memo()),
    ]);
    if (reference !== undefined && !control.has('repository') && (await control.colocatedBranches()).length === 0) {
      if (isWholeReference(reference)) return { ...(await this.linked(control, reference, hops)), origin: control };
      if (!root)
        throw new LockkeeperError(
          'damaged',
          `${displayUrl(control.root.urlOf(`${CONTROL}/branch/location`))} is damaged, so the checkout's branch is unknown. ${REFERENCE_ADVICE}`,
        );
    }
    if (!root)
      throw new LockkeeperError(
        'no-repository',
        `The repository of ${displayUrl(control.root.url)} is gone. Move the branch back into it, or restore it from a backup.`,
      );
    const files = root.clone(`${CONTROL}/repository`);
    const marker = (await readLine(files, 'format')) ?? '';
    requireKnownFormat('repository', marker, root.url);
    return { origin: control, control, root, files, marker, format: packFormatOf(marker) };
  }
}

export async function branchesOf(control: ControlDirectory): Promise<Branch[]> {
  const colocated = (await colocatedOf(control)).map((name) => ({ control, name }));
  return [...(control.has('branch') ? [{ control }] : []), ...colocated];
}
