/** A stacked branch keeps most of its history in its base, so the base is examined as deeply as the branch. */
import { hasCode, messageOf } from '../../support/errors';
import { limits } from '../../support/limits';
import { displayUrl } from '../../support/location';
import { mapBounded } from '../../support/work-queue';
import type { ControlDirectory } from '../control-directory';
import { examineStacking, STACK_ADVICE } from './control-files';
import { finding } from './diagnosis';
import type { BazaarFinding } from './report';
import { branchesOf, type Branch, type Subject, type Subjects } from './subject';
import { branchUrl } from './tips';

export interface Stacked {
  readonly branch: Branch;
  readonly target: string;
}

export interface Bases {
  /** The bases' damage, and a note for each that was not examined. */
  readonly findings: readonly BazaarFinding[];
  readonly damaged: readonly Subject[];
}

export async function findStacked(controls: readonly ControlDirectory[]): Promise<Stacked[]> {
  const branches = (await mapBounded(controls, 64, branchesOf)).flat();
  const stacked = await mapBounded(branches, 64, async (branch) => {
    // Settings that cannot be read have a finding of their own.
    const target = await branch.control.branchSettings(branch.name).then(
      ({ stackedOn }) => stackedOn,
      (error: unknown) =>
        hasCode(error, 'bad-configuration', 'too-large', 'permission-denied', 'not-a-file')
          ? undefined
          : Promise.reject(error as Error),
    );
    return target ? { branch, target } : [];
  });
  return stacked.flat();
}

/** @param examineHistory Gives the findings about one base's packs and history. */
export async function examineBases(
  stacked: readonly Stacked[],
  checked: readonly ControlDirectory[],
  subjects: Subjects,
  examineHistory: (base: Subject) => Promise<readonly BazaarFinding[]>,
): Promise<Bases> {
  const seen = new Set(checked.map(({ root }) => root.url));
  const bases = { findings: [] as BazaarFinding[], damaged: [] as Subject[] };
  const visit = async ({ branch, target }: Stacked, hops: number): Promise<void> => {
    const name = displayUrl(branchUrl(branch));
    const passOver = (why: string): void =>
      void bases.findings.push(finding('not-examined', 'info', `The base of ${name} was not examined: ${why}`));
    const [broken] = await examineStacking(branch.control, branch.name);
    if (broken) return void bases.findings.push(finding(broken.code, broken.severity, broken.message));
    if (target.includes('{')) return passOver('its location has an option that only Breezy fills in. Run "brz check".');
    if (hops >= limits.linkHops) return passOver('the stacking never ends. Check that base itself.');
    try {
      const base = await subjects.linked(branch.control, target);
      const { url } = base.control.root;
      if (seen.has(url)) return;
      seen.add(url);
      if (!base.format) return passOver(`the format "${base.marker}" has no packs. Run "brz check".`);
      const found = await examineHistory(base);
      const [damage] = found.filter(({ severity }) => severity === 'error');
      if (damage) {
        const message = `${name} is stacked on ${displayUrl(url)}, which is damaged. Check and repair it there. Its first fault: ${damage.message}`;
        bases.findings.push(finding('base-damaged', 'error', message));
        bases.damaged.push(base);
      }
      for (const next of await findStacked([base.control])) await visit(next, hops + 1);
    } catch (error) {
      if (hasCode(error, 'cancelled', 'consent-required')) throw error;
      if (!hasCode(error, 'no-repository', 'not-found', 'damaged')) return passOver(messageOf(error));
      const message = `The base of ${name} cannot be opened. ${error.message} ${STACK_ADVICE}`;
      bases.findings.push(finding('link-broken', 'error', message));
    }
  };
  for (const each of stacked) await visit(each, 0);
  return bases;
}
