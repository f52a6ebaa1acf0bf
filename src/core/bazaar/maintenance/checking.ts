/** Bazaar's check, which is of the history as one branch sees it, and which remembers the damage that verifying shows. */
import type { Checking, Visit } from '../../checks/checker';
import type { CheckOptions, CheckReport } from '../../checks/report';
import { hasCode } from '../../support/errors';
import type { Transport } from '../../transport/transport';
import { Checksums } from '../packs/pack-files';
import { BazaarProvider } from '../provider';
import { check, type Checked, type Extent } from './check';
import { controlIn, Subjects, type Subject } from './subject';

export class CheckedBazaar extends BazaarProvider implements Checking {
  readonly standsAlone = true;

  async check(directory: Transport, options: CheckOptions, visit: Visit): Promise<CheckReport> {
    const subjects = new Subjects(visit.connector, this, options);
    const subject = await subjects.subjectOf(await controlIn(directory, visit.scope));
    const report = async (checksums?: Checksums): Promise<CheckReport> =>
      (await look(subject, subjects, { allBranches: false, checksums }, visit)).report;
    return (options.verify ?? subject.files.capabilities.local)
      ? verifying(report, new Checksums(), options)
      : report();
  }
}

/** An index that is too large to read whole can still be looked into. */
export function verifying(
  report: (checksums?: Checksums) => Promise<CheckReport>,
  checksums: Checksums,
  { verify }: CheckOptions,
): Promise<CheckReport> {
  return report(checksums).catch((error: unknown) =>
    !verify && hasCode(error, 'too-large') ? report() : Promise.reject(error as Error),
  );
}

export async function look(
  subject: Subject,
  subjects: Subjects,
  extent: Extent,
  { location, damage }: Pick<Visit, 'location' | 'damage'>,
): Promise<Checked> {
  const checked = await check(subject, subjects, extent);
  const { report, damagedBases } = checked;
  if (!extent.checksums || !report.checked) return checked;
  if (!report.ok) damage.add(report.repository, location);
  for (const { root, control } of damagedBases) damage.add(root.url, control.root.url);
  return { ...checked, report: damage.review(location, report, extent.allBranches) };
}
