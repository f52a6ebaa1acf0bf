/** What Check says of a source that has just been copied, and of a mirror that has just been updated. */
import type { Finding } from '../../../checks/report';
import { hasCode, LockkeeperError, messageOf } from '../../../support/errors';
import { plural } from '../../../support/format';
import { inertLine } from '../../../support/safe-text';
import { displayUrl } from '../../../support/location';
import type { Transport } from '../../../transport/transport';
import { ControlDirectory } from '../../control-directory';
import { Checksums, type StoredFile } from '../../packs/pack-files';
import { examineLayout, examineTreeFiles } from '../control-files';
import { isDamage, verifiesAt, type Context } from './context';
import type { Copier } from './copier';
import { isCheckout, type Source } from './source';

type Fault = Pick<Finding, 'code' | 'severity' | 'message'>;

/** Judges a pack by the bytes that went into the copy, so that none is read twice. */
class KnownChecksums extends Checksums {
  constructor(
    private readonly digests: ReadonlyMap<string, string>,
    private readonly readsOthers: (directory: Transport) => boolean,
  ) {
    super();
  }

  override async matches(
    directory: Transport,
    name: string,
    file: StoredFile,
    onRead: (bytes: number) => void,
  ): Promise<boolean> {
    const digest = this.digests.get(directory.urlOf(file.path));
    if (digest !== undefined) return digest === name;
    return !this.readsOthers(directory) || super.matches(directory, name, file, onRead);
  }
}

async function findFaults(context: Context, source: Source, copier: Copier): Promise<readonly Fault[]> {
  const checksums = new KnownChecksums(copier.digests, (directory) => verifiesAt(context, directory));
  if (!(await isCheckout(source))) return (await context.check(source.root.url, checksums)).findings;
  // Its branch is not in the copy, and is not contacted.
  const control = await ControlDirectory.open(source.root);
  const { faults } = await examineTreeFiles(control, () => Promise.resolve(false));
  return [...(await examineLayout(control, { isNamed: false, withTree: true })), ...faults];
}

async function verdictOf(finding: Promise<readonly Fault[]>): Promise<{ damage?: string; unchecked?: string }> {
  const faults = await finding.catch((error: unknown): Fault[] => {
    if (!isDamage(error) || hasCode(error, 'too-large', 'unsupported')) throw error;
    return [{ code: 'unreadable', severity: 'error', message: messageOf(error) }];
  });
  // That its owner may not write to the source does a copy no harm.
  const [first, ...others] = faults.filter(({ severity, code }) => severity === 'error' && code !== 'permission');
  const more = others.length > 0 ? ` Check lists ${plural(others.length, 'more problem')}.` : '';
  return {
    damage: first && inertLine(first.message + more),
    unchecked: faults.find(({ code }) => code === 'not-checked')?.message,
  };
}

/** The copy is wanted whatever Check finds, so only a cancellation fails. */
async function notesOf(finding: Promise<readonly Fault[]>, ifDamaged: string): Promise<string[]> {
  try {
    const { damage, unchecked } = await verdictOf(finding);
    if (damage) return [`${ifDamaged} ${damage}`];
    return unchecked ? [unchecked] : [];
  } catch (error) {
    if (!(error instanceof LockkeeperError) || error.code === 'cancelled') throw error;
    return [`Check failed, so this copy may be unusable. ${error.message}`];
  }
}

export const sourceNotes = (context: Context, source: Source, copier: Copier): Promise<string[]> =>
  notesOf(
    findFaults(context, source, copier),
    'The source is damaged, so this copy may be unusable. Keep your older copies.',
  );

/** For what only the mirror has. The update has already judged its packs. */
export function updatedMirrorNotes(context: Context, mirror: Transport): Promise<string[]> {
  const report = context.check(mirror.url, new KnownChecksums(new Map(), () => false));
  return notesOf(
    report.then(({ findings }) => findings),
    'The mirror was updated, but is damaged.',
  );
}

export async function requireSound(context: Context, source: Source, copier: Copier, mirror: Transport): Promise<void> {
  const { damage } = await verdictOf(findFaults(context, source, copier));
  if (damage)
    throw new LockkeeperError(
      'damaged',
      `The source is damaged, so ${displayUrl(mirror.url)} was left as it is. Update it once Check finds no damage. ${damage}`,
    );
}
