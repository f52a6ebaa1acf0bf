/** Check, Repair, Clean Up and Back Up. What changes anything is planned, confirmed, and planned again under the lock. */
import { ifPresent, LockkeeperError } from '../../errors';
import type { Hold, HoldOptions } from '../../locks/provider';
import type { Connector } from '../../transport/connector';
import { displayUrl } from '../../transport/location';
import { pathError } from '../../transport/path-errors';
import { CONTROL } from '../control-directory';
import type { LockDirectory } from '../lock-directory';
import { HELD } from '../lock-record';
import { holdOf, releaseAfter } from '../lock-set';
import type { BazaarProvider } from '../provider';
import { copyControlDirectory, type Backup } from './back-up';
import { check, type Checked } from './check';
import { describeSorts, isRemovable, whyKeepObsoletePacks } from './clean-up';
import { describeRemedies } from './remedies';
import { applyRemedies } from './repair';
import type { CheckReport, MaintenanceOptions, Outcome, Plan } from './report';
import { Subjects, type Subject } from './subject';

/** A commit has the repository's lock only for a moment. */
const LOCK_WAIT_MS = 3000;

export class Maintenance {
  /** The URLs that each clean-up plan showed, and so may delete. */
  private readonly shown = new WeakMap<Plan, Set<string>>();

  constructor(
    private readonly connector: Connector,
    private readonly provider: BazaarProvider,
    private readonly hold: (location: string, options: HoldOptions) => Promise<Hold>,
  ) {}

  supports(system: string): boolean {
    return system === this.provider.system;
  }

  async check(location: string, options: MaintenanceOptions = {}): Promise<CheckReport> {
    const subjects = this.subjects(options);
    return (await check(await subjects.at(location), subjects)).report;
  }

  async planRepair(location: string, options: MaintenanceOptions = {}): Promise<Plan> {
    const subjects = this.subjects(options);
    const subject = await subjects.at(location);
    const checked = await check(subject, subjects);
    const obstacles = checked.report.findings.filter(
      ({ code, severity, repairable }) => code === 'not-checked' || (severity === 'error' && !repairable),
    );
    return planFor(
      subject,
      repairSteps(checked),
      obstacles.map(({ message }) => message),
    );
  }

  async repair(plan: Plan, options: MaintenanceOptions = {}): Promise<Outcome> {
    return this.underLock(plan, options, false, async ({ files, format }, checked, lock) => {
      const { examination, remedies } = checked;
      if (!format || !examination || !remedies || repairSteps(checked).join() !== plan.steps.join())
        throw changedSince(plan);
      options.onProgress?.('Repairing');
      return {
        done: plan.steps.map((step) => `Done: ${step}`),
        savedIn: await applyRemedies(files.uncancellable(), format, remedies, !examination.names, lock),
      };
    });
  }

  async planCleanUp(location: string, options: MaintenanceOptions = {}): Promise<Plan> {
    const subjects = this.subjects(options);
    const subject = await subjects.at(location);
    const checked = await check(subject, subjects, true);
    const refusal = whyNotCleanUp(checked) ?? (await whyKeepObsoletePacks(subject, checked));
    if (refusal) return planFor(subject, [], [refusal]);
    const now = Date.now();
    const removable = checked.leftovers.filter((leftover) => isRemovable(leftover, now));
    const spared = checked.leftovers.filter((leftover) => !isRemovable(leftover, now));
    const steps = describeSorts(removable, (noun, facts) => `Delete the ${noun} (${facts}).`);
    if (!subject.files.capabilities.local && removable.some(({ sort }) => sort === 'obsolete-packs'))
      steps[0] += ' The packs that replaced them were not downloaded, so run "brz check" first if there was a crash.';
    const plan = planFor(
      subject,
      steps,
      describeSorts(spared, (noun, facts) => `Keep the recent ${noun}, since a writer may be at work (${facts}).`),
    );
    this.shown.set(plan, new Set(removable.map(({ folder, name }) => folder.urlOf(name))));
    return plan;
  }

  async cleanUp(plan: Plan, options: MaintenanceOptions = {}): Promise<Outcome> {
    return this.underLock(plan, options, true, async ({ files }, checked, lock) => {
      const shown = this.shown.get(plan);
      if (!shown || whyNotCleanUp(checked)) throw changedSince(plan);
      // Our own lock has just been stamped by the server's clock, which may differ from ours.
      const now = Math.min(Date.now(), (await files.stat(`lock/${HELD}`)).modifiedMs ?? Infinity);
      const doomed = checked.leftovers.filter(
        (leftover) => shown.has(leftover.folder.urlOf(leftover.name)) && isRemovable(leftover, now),
      );
      options.onProgress?.('Deleting leftovers');
      await lock.confirm();
      for (const { folder, name } of doomed) await ifPresent(folder.deleteTree(name));
      return { done: describeSorts(doomed, (noun, facts) => `Deleted the ${noun} (${facts}).`) };
    });
  }

  /** Copies `.bzr` to the next free `backup.bzr.~N~` beside it, with writers kept out. */
  async backUp(location: string, options: MaintenanceOptions = {}): Promise<Backup> {
    const control = await this.subjects(options).controlAt(location);
    const hold = await this.hold(control.root.url, { ...options, waitMs: LOCK_WAIT_MS });
    const backup = await releaseAfter(
      hold,
      copyControlDirectory(control.root, options.onProgress),
      ({ url }) => `The backup is in ${displayUrl(url)}.`,
    );
    const note = 'Its revisions are kept in another repository, and are not in this copy. Back that up too.';
    return control.has('repository') ? backup : { ...backup, note };
  }

  private subjects(options: MaintenanceOptions): Subjects {
    return new Subjects(this.connector, this.provider, options);
  }

  private async underLock(
    plan: Plan,
    options: MaintenanceOptions,
    allBranches: boolean,
    act: (subject: Subject, checked: Checked, lock: LockDirectory) => Promise<Omit<Outcome, 'report'>>,
  ): Promise<Outcome> {
    const subjects = this.subjects(options);
    const subject = await subjects.at(plan.location);
    if (subject.root.url !== plan.repository) throw changedSince(plan);
    if (plan.steps.length === 0) return { done: [], report: (await check(subject, subjects)).report };
    const lock = await this.provider.lockDirectory(subject.files.clone('lock'), subject.root.clone(CONTROL));
    options.onProgress?.("Taking the repository's lock");
    await lock.wait({ timeoutMs: LOCK_WAIT_MS, pollMs: 200 });
    const work = check(subject, subjects, allBranches).then((checked) => act(subject, checked, lock));
    const outcome = await releaseAfter(holdOf([lock]), work, ({ done }) => done.join(' '));
    // What was done must be told, so the last check cannot be cancelled.
    return { ...outcome, report: await this.check(plan.location, { ...options, signal: undefined }) };
  }
}

function repairSteps({ examination, remedies }: Checked): string[] {
  return examination && remedies ? describeRemedies(remedies, examination) : [];
}

function planFor({ control, root }: Subject, steps: string[], obstacles: string[]): Plan {
  const places = { location: control.root.url, repository: root.url };
  if (root.readOnly && steps.length > 0)
    return { ...places, steps: [], obstacles: [pathError('read-only', displayUrl(root.url)).message, ...obstacles] };
  return { ...places, steps, obstacles };
}

function whyNotCleanUp({ report, incomplete }: Checked): string | undefined {
  if (!report.checked || incomplete)
    return 'The repository could not be checked in full, so nothing is deleted. See Check Repository.';
  return report.ok
    ? undefined
    : 'The repository is damaged, and its leftovers may be needed to mend it. Repair it first.';
}

function changedSince({ repository }: Plan): LockkeeperError {
  return new LockkeeperError(
    'in-use',
    `${displayUrl(repository)} has changed since the plan was made, so nothing was done. Check it again.`,
  );
}
