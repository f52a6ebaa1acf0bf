/** Check, Repair, Clean Up and Back Up. What changes anything is planned, confirmed, and planned again under the lock. */
import type { Checker } from '../../checks/checker';
import type { FoundDamage } from '../../checks/found-damage';
import type { Hold, HoldOptions } from '../../locks/provider';
import type { CheckReport, FolderReport } from '../../checks/report';
import { hasCode, LockkeeperError, tolerating } from '../../support/errors';
import { displayUrl } from '../../support/location';
import { pathError } from '../../support/path-errors';
import type { Connector } from '../../transport/connect/connector';
import type { Transport } from '../../transport/transport';
import { CONTROL } from '../control-directory';
import type { LockDirectory } from '../lock-directory';
import { repositoryLock, type LockPlace } from '../lock-places';
import { HELD } from '../lock-record';
import { holdOf, LOCK_WAIT_MS, releaseAfter, takeAll } from '../lock-set';
import { Checksums } from '../packs/pack-files';
import type { BazaarProvider } from '../provider';
import type { Backup, BackupOptions, Context } from './backup/context';
import { Changes } from './changes';
import type { Checked } from './check';
import { checkHistory, look } from './checking';
import { deleteLeftovers, describeSorts, removableLeftovers, whyNotCleanUp } from './clean-up';
import type { Leftover } from './leftovers';
import type { Mend } from './mend';
import { applyMends, precedesLocks, repairObstacles, repairSteps } from './repair';
import type { MaintenanceOptions, Outcome, Plan } from './report';
import { Subjects, type Subject } from './subject';

/** What a plan was made with. */
interface Planning {
  /** Without them, a look is a quick one. */
  readonly checksums?: Checksums;
  readonly tips?: MaintenanceOptions['tips'];
  /** What a repair plan would do, which says which locks to take. */
  readonly mends?: readonly Mend[];
  /** The URLs that a clean-up plan showed, and so may delete. */
  readonly shown?: ReadonlySet<string>;
  /** Of a plan to pack. */
  readonly auto?: boolean;
  /** Of a plan to pack: what it has verified. */
  readonly verified?: Checksums;
  /** Of a plan to restore: what the place and the backup were like. */
  readonly stamp?: string;
}

/** A look at the whole repository. It can be taken again. */
interface Inspection {
  readonly subject: Subject;
  readonly subjects: Subjects;
  look(): Promise<Checked>;
}

export class Maintenance {
  /** What verifying checks have found, in any system. */
  readonly damage: FoundDamage;
  /** The one whose repositories can be repaired, cleaned up and backed up. */
  readonly system: string;
  private plannings = new WeakMap<Plan, Planning>();

  constructor(
    private readonly connector: Connector,
    private readonly provider: BazaarProvider,
    private readonly hold: (location: string, options: HoldOptions) => Promise<Hold>,
    private readonly checker: Checker,
  ) {
    this.damage = checker.damage;
    this.system = provider.system;
  }

  close(): void {
    this.plannings = new WeakMap();
  }

  supports(system: string): boolean {
    return system === this.system;
  }

  canCheck(system: string): boolean {
    return this.checker.providersOf(system).length > 0;
  }

  /**
   * Checks the nearest repository, of any system that can be checked. It only reads.
   * Where verifying has found damage it verifies again, unless `verify` is false.
   */
  check(location: string, options: MaintenanceOptions = {}): Promise<CheckReport> {
    return this.checker.check(location, options);
  }

  /** The same, but a folder that is in no repository has each one below it checked. */
  checkAll(location: string, options: MaintenanceOptions = {}): Promise<CheckReport | FolderReport> {
    return this.checker.checkAll(location, options);
  }

  async planRepair(location: string, options: MaintenanceOptions = {}): Promise<Plan> {
    const planning = { checksums: new Checksums(), tips: options.tips };
    const inspection = await this.inspect(location, options, planning);
    const checked = await inspection.look();
    const plan = {
      ...planFor(inspection.subject, repairSteps(checked), repairObstacles(checked)),
      choices: checked.choices,
    };
    this.plannings.set(plan, { ...planning, mends: checked.mends });
    return plan;
  }

  repair(plan: Plan, options: MaintenanceOptions = {}): Promise<Outcome> {
    return this.carryOut(plan, options, async (inspection) => {
      const { subject, subjects } = inspection;
      const mends = this.plannings.get(plan)?.mends ?? (await inspection.look()).mends;
      const others = await Promise.all(
        mends.flatMap(({ root, lock }) => (lock ? this.lockAt(root.withCall(subject.root.call), lock, options) : [])),
      );
      const locks = [
        await this.lockAt(subject.root, repositoryLock, options),
        ...new Map(others.map((lock) => [lock.url, lock])).values(),
      ] as const;
      const changes = new Changes(locks[0]);
      const earlier = mends.some(precedesLocks) ? (await inspection.look()).mends : [];
      if (earlier.length > 0 && repairSteps({ mends: earlier }).join() !== plan.steps.join()) throw changedSince(plan);
      const made = earlier.filter(precedesLocks);
      await changes.makeAll(made);
      const steps = plan.steps.filter((step) => !repairSteps({ mends: made }).includes(step));
      options.onProgress?.('Taking the locks');
      const hold = await takeAll(locks, { waitMs: LOCK_WAIT_MS });
      const work = inspection.look().then((checked) => {
        const isHeld = ({ root, lock }: Mend): boolean => !lock || hold.urls.includes(root.urlOf(lock.path));
        if (repairSteps(checked).join() !== steps.join() || !checked.mends.every(isHeld)) throw changedSince(plan);
        return applyMends(checked, subjects, locks, changes, made);
      });
      return releaseAfter(hold, work, ({ done }) => done.join(' '));
    });
  }

  async planCleanUp(location: string, options: MaintenanceOptions = {}): Promise<Plan> {
    const checksums = new Checksums();
    const inspection = await this.inspect(location, options, { checksums });
    const checked = await inspection.look();
    const refusal = whyNotCleanUp(checked);
    if (refusal) return planFor(inspection.subject, [], [refusal]);
    const removable = new Set(removableLeftovers(checked, Date.now()));
    const plan = planFor(
      inspection.subject,
      describeSorts([...removable], (noun, facts) => `Delete the ${noun} (${facts}).`),
      describeSorts(
        checked.leftovers.filter((leftover) => !removable.has(leftover) && leftover.sort !== 'packs'),
        (noun, facts, why) => `Keep some ${noun}, since ${why} (${facts}).`,
      ),
    );
    this.plannings.set(plan, { checksums, shown: new Set([...removable].map(urlOf)) });
    return plan;
  }

  cleanUp(plan: Plan, options: MaintenanceOptions = {}): Promise<Outcome> {
    return this.carryOut(plan, options, async (inspection) => {
      const { root, files } = inspection.subject;
      const shown = this.plannings.get(plan)?.shown;
      const lock = await this.lockAt(root, repositoryLock, options);
      const sweep = async (): Promise<Omit<Outcome, 'report'>> => {
        const checked = await inspection.look();
        if (!shown || whyNotCleanUp(checked)) throw changedSince(plan);
        // Our own lock was stamped by the server's clock, which may differ from ours.
        const stamped = lock.isHeld ? (await files.stat(`lock/${HELD}`)).modifiedMs : undefined;
        const now = stamped ?? (files.capabilities.local ? Infinity : -Infinity);
        const removable = removableLeftovers(checked, Math.min(Date.now(), now));
        const doomed = removable.filter((leftover) => shown.has(urlOf(leftover)));
        options.onProgress?.('Deleting leftovers');
        if (lock.isHeld) await lock.confirm();
        await deleteLeftovers(doomed);
        return { done: describeSorts(doomed, (noun, facts) => `Deleted the ${noun} (${facts}).`) };
      };
      options.onProgress?.("Taking the repository's lock");
      // A full disk has no room for a lock, ours or a writer's. What goes is in listed packs whatever a writer does next.
      await tolerating(lock.wait({ timeoutMs: LOCK_WAIT_MS, pollMs: 200 }), 'disk-full', 'io');
      return releaseAfter(holdOf([lock]), sweep(), ({ done }) => done.join(' '));
    });
  }

  /** Copies `.bzr` to the next free `backup.bzr.~N~` beside it, or with `to` makes or updates a mirror. */
  async backUp(location: string, options: BackupOptions = {}): Promise<Backup> {
    const { backUp, mirror } = await import('./backup');
    const context = this.context(options);
    return options.to === undefined ? backUp(context, location) : mirror(context, location, options.to);
  }

  /** The finished backups and retired copies beside a location's `.bzr`, newest first. */
  async backupsOf(location: string, options: MaintenanceOptions = {}): Promise<{ url: string; modifiedMs?: number }[]> {
    return (await import('./backup')).backupsOf(this.context(options), location);
  }

  /** It fails where a restore would be refused. The plan's `obstacles` are warnings. */
  async planRestore(backup: string, options: MaintenanceOptions = {}): Promise<Plan> {
    return (await import('./backup')).planRestore(this.context(options), backup);
  }

  async restore(plan: Plan, options: MaintenanceOptions = {}): Promise<{ done: readonly string[] }> {
    return (await import('./backup')).restore(this.context({ ...options, borrow: undefined }), plan);
  }

  private context(options: MaintenanceOptions): Context {
    const { connector, provider, hold, plannings } = this;
    const check: Context['check'] = async (location, known) => {
      const subjects = new Subjects(connector, provider, options);
      return checkHistory(await subjects.at(location), subjects, undefined, known);
    };
    return { connector, provider, hold, check, options, plannings };
  }

  /** With `auto`, only what Breezy's autopack would combine. On a disk it verifies the packs, as Check does. */
  async planPack(location: string, options: MaintenanceOptions & { auto?: boolean } = {}): Promise<Plan> {
    const { auto = false } = options;
    const { describePacking } = await import('./pack');
    const planWith = async (checksums?: Checksums): Promise<[Plan, Subject]> => {
      const inspection = await this.inspect(location, options, { checksums });
      const { steps, obstacles } = await describePacking(inspection.subject, await inspection.look(), auto);
      return [planFor(inspection.subject, steps, obstacles), inspection.subject];
    };
    const [quick, { files, root }] = await planWith();
    // `auto` may run after every commit, so it reads no pack to learn that nothing is due.
    const verifies =
      (options.verify ?? (files.capabilities.local || this.damage.has(root.url))) &&
      (auto ? quick.steps.length > 0 : quick.obstacles.length === 0);
    const checksums = new Checksums();
    const [plan] = verifies ? await planWith(checksums) : [quick];
    // A server's file times are too coarse to show a change since the plan.
    this.plannings.set(plan, { auto, verified: files.capabilities.local ? checksums : undefined });
    return plan;
  }

  /** Copying verifies the old packs and the new one, so the checks around it are quick ones. */
  pack(plan: Plan, options: MaintenanceOptions = {}): Promise<Outcome> {
    return this.carryOut(plan, options, async (inspection) => {
      const { subject } = inspection;
      const { auto, verified: checksums } = this.plannings.get(plan) ?? {};
      if (auto === undefined) throw changedSince(plan);
      const lock = await this.lockAt(subject.root, repositoryLock, options);
      const { packRepository } = await import('./pack');
      try {
        return { done: await packRepository(subject, () => inspection.look(), lock, { ...options, auto, checksums }) };
      } catch (error) {
        if (hasCode(error, 'damaged')) this.damage.add(plan.repository, plan.location);
        throw error;
      }
    });
  }

  private async inspect(location: string, options: MaintenanceOptions, planning: Planning): Promise<Inspection> {
    const subjects = new Subjects(this.connector, this.provider, { ...options, tips: planning.tips });
    const subject = await subjects.at(location);
    const extent = { allBranches: true, checksums: planning.checksums };
    return { subject, subjects, look: () => look(subject, subjects, extent, { location, damage: this.damage }) };
  }

  private lockAt(root: Transport, { path }: LockPlace, { borrow }: MaintenanceOptions): Promise<LockDirectory> {
    return this.provider.lockDirectory(root.clone(path), root.clone(CONTROL), borrow);
  }

  private async carryOut(
    plan: Plan,
    options: MaintenanceOptions,
    act: (inspection: Inspection) => Promise<Omit<Outcome, 'report'>>,
  ): Promise<Outcome> {
    const planning = this.plannings.get(plan) ?? { checksums: new Checksums(), tips: options.tips };
    const inspection = await this.inspect(plan.location, options, planning);
    if (inspection.subject.root.url !== plan.repository) throw changedSince(plan);
    const outcome = plan.steps.length === 0 ? { done: [] } : await act(inspection);
    // What was done must be told, so the last check cannot be cancelled.
    const last = await this.inspect(plan.location, { ...options, signal: undefined }, planning);
    const { report, unread } = await last.look();
    return {
      ...outcome,
      report: this.damage.review(plan.location, report, true),
      unexamined: unread.map(({ message }) => message),
    };
  }
}

const urlOf = ({ folder, name }: Leftover): string => folder.urlOf(name);

function planFor({ origin, root }: Subject, steps: string[], obstacles: string[]): Plan {
  const places = { location: origin.root.url, repository: root.url };
  if (root.readOnly && steps.length > 0)
    return { ...places, steps: [], obstacles: [pathError('read-only', displayUrl(root.url)).message, ...obstacles] };
  return { ...places, steps, obstacles };
}

function changedSince({ repository }: Plan): LockkeeperError {
  return new LockkeeperError(
    'in-use',
    `${displayUrl(repository)} has changed since the plan was made, so nothing was done. Check it again.`,
  );
}
