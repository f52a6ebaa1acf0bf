/** Bazaar's check, which is of the history as one branch sees it, and which remembers the damage that verifying shows. */
import type { Checking, Visit } from '../../checks/checker';
import type { CheckOptions, CheckReport } from '../../checks/report';
import { hasCode } from '../../support/errors';
import type { Transport } from '../../transport/transport';
import { Checksums } from '../packs/pack-files';
import { BazaarProvider } from '../provider';
import { check, type Checked, type Extent } from './check';
import { Subjects, type Subject } from './subject';

export class CheckedBazaar extends BazaarProvider implements Checking {
  readonly standsAlone = true;

  async check(directory: Transport, options: CheckOptions, visit: Visit): Promise<CheckReport> {
    const subjects = new Subjects(visit.connector, this, options);
    return checkHistory(await subjects.in(directory, visit.scope), subjects, visit);
  }
}

type Memory = Pick<Visit, 'location' | 'damage'>;

/** @param known A check that takes these packs on trust must be given no memory, since it clears no damage. */
export function checkHistory(
  subject: Subject,
  subjects: Subjects,
  memory?: Memory,
  known?: Checksums,
): Promise<CheckReport> {
  const { verify } = subjects.options;
  const report = async (checksums?: Checksums): Promise<CheckReport> =>
    (await look(subject, subjects, { allBranches: false, checksums }, memory)).report;
  if (!known && !(verify ?? subject.files.capabilities.local)) return report();
  // An index that is too large to read whole can still be looked into.
  return report(known ?? new Checksums()).catch((error: unknown) =>
    !verify && hasCode(error, 'too-large') ? report() : Promise.reject(error as Error),
  );
}

export async function look(subject: Subject, subjects: Subjects, extent: Extent, memory?: Memory): Promise<Checked> {
  const checked = await check(subject, subjects, extent);
  const { report, damagedBases } = checked;
  if (!memory || !extent.checksums || !report.checked) return checked;
  const { location, damage } = memory;
  if (!report.ok) damage.add(report.repository, location);
  for (const { root, control } of damagedBases) damage.add(root.url, control.root.url);
  return { ...checked, report: damage.review(location, report, extent.allBranches) };
}
