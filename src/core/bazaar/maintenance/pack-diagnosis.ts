/** What is wrong with the packs and their list, and how to mend it. */
import { plural } from '../../support/format';
import type { Transport } from '../../transport/transport';
import { CONTROL } from '../control-directory';
import { emptyIndex, PACK_NAMES, type PackFormat } from '../packs/layout';
import { graphOf, partsOf, type PackPart, type StoredPack } from '../packs/stock';
import { asUnicode } from '../records/texts';
import { finding, type Diagnosis } from './diagnosis';
import type { CloseLook, Examination } from './examination';
import type { Change, Mend } from './mend';
import type { BazaarFinding } from './report';
import { describeSalvage } from './salvage/account';

const NAMED_REVISIONS = 20;
const MISSING_LIST = 'missing-revisions.txt';
const RESTORE = 'Restore the repository from a backup, or branch afresh from another copy.';

const inRepository = (path: string): string => `${CONTROL}/repository/${path}`;
const countRevisions = (packs: readonly StoredPack[]): string => plural(graphOf(packs).size, 'revision');

/** @param isLeft The damaged packs must stay listed. */
export function diagnosePacks(
  root: Transport,
  format: PackFormat,
  { names, namesFault }: Examination,
  close: CloseLook,
  isLeft: boolean,
): Diagnosis {
  const { chosen } = close.selection;
  if (!close.mustRelist) return { findings: [], mends: [] };
  const refusal = isLeft
    ? `Breezy would show less without that pack, so Repair leaves the packs as they are. ${RESTORE}`
    : !names && !root.listable
      ? 'The packs cannot be listed over this protocol. Use sftp:// or bzr+ssh://.'
      : undefined;

  const findings = close.stock.packs.flatMap((pack) => (pack.listed ? faultFindings(pack, close, refusal) : []));
  if (namesFault) {
    const advice = refusal ?? 'Repair can rebuild it from the packs on disk.';
    const message = `The list of packs cannot be read: ${namesFault.replace(/\.\s.*/s, '.')} ${advice}`;
    findings.push(finding('pack-names-unreadable', 'error', message, !refusal));
  }
  if (findings.length === 0 && close.troubles.length === 0) findings.push(unlistedFinding(close));
  if (refusal) return { findings, mends: [] };

  const steps = [
    ...chosen.flatMap((pack) => restoring(pack, format)),
    ...listing(format, !names, close),
    ...settingAside(close),
  ];
  return { findings, mends: steps.map((step) => ({ root, ...step })) };
}

export function diagnoseDeltas({ absentBase }: CloseLook): Diagnosis {
  if (absentBase === undefined) return { findings: [], mends: [] };
  const message = `Some records are stored as changes to the missing revision ${asUnicode(absentBase)}. Breezy cannot repack them, so it will refuse a commit sooner or later. Copy each sound branch to a new repository with "brz branch --standalone BRANCH NEW".`;
  return { findings: [finding('delta-base-missing', 'error', message)], mends: [] };
}

function faultFindings(
  pack: StoredPack,
  { selection, missing, salvage }: CloseLook,
  refusal?: string,
): BazaarFinding[] {
  const adviceFor = ({ whole, home }: PackPart): string => {
    if (selection.chosen.includes(pack))
      return !whole || whole.path === home ? 'Repair can mend it.' : 'Repair can bring it back from obsolete_packs.';
    if (!selection.damaged.includes(pack)) return 'Repair can list other packs that hold all that it did.';
    const lost = missing.filter((revision) => pack.revisions?.has(revision)).length;
    const loss = lost > 0 ? ` ${lost} of its revisions can be read nowhere.` : '';
    const saving = salvage?.parts.length ? 'keep the records that still verify' : 'list every one that is whole';
    return `Repair can set the pack aside, and ${saving}.${loss}`;
  };
  return partsOf(pack).flatMap((part) =>
    part.fault
      ? finding(part.fault.code, 'error', `${part.home} ${part.fault.detail}. ${refusal ?? adviceFor(part)}`, !refusal)
      : [],
  );
}

/** No branch needs these packs. That is no danger in packs/, where an interrupted commit leaves its work. */
function unlistedFinding({ stock, selection }: CloseLook): BazaarFinding {
  const listed = graphOf(stock.packs.filter((pack) => pack.listed));
  const retired = selection.chosen.filter((pack) => partsOf(pack).some(({ fault }) => fault));
  const count = [...graphOf(retired).keys()].filter((revision) => !listed.has(revision)).length;
  const [severity, facts] =
    count > 0
      ? ([
          'error',
          `obsolete_packs has the only copy of ${plural(count, 'revision')}, and Breezy's next repack deletes it.`,
        ] as const)
      : (['warning', `Whole packs that ${PACK_NAMES} does not list hold something that the others lack.`] as const);
  return finding('unlisted-history', severity, `${facts} Repair can list them.`, true);
}

type Step = Omit<Mend, 'root'>;

function restoring(pack: StoredPack, format: PackFormat): Step[] {
  const moves = partsOf(pack).flatMap(({ home, whole }): Change[] =>
    whole && whole.path !== home ? [{ kind: 'move', from: inRepository(whole.path), path: inRepository(home) }] : [],
  );
  const rewrites = pack.indices.flatMap(({ home, whole, suffix }, position): Step[] => {
    if (whole) return [];
    const [path, data] = [inRepository(home), emptyIndex(format, suffix)];
    const cost = pack.listed?.[position] === data.length ? 'as it was' : 'so any signatures in that pack are missing';
    const changes: Change[] = [
      { kind: 'set-aside', path },
      { kind: 'write', path, data },
    ];
    return [{ step: `Write ${home} again with no entries, ${cost}.`, changes }];
  });
  const step = `Move ${plural(moves.length, 'file')} of pack ${pack.name} back from obsolete_packs.`;
  return [...(moves.length > 0 ? [{ step, changes: moves }] : []), ...rewrites];
}

function listing(format: PackFormat, isRebuilt: boolean, { stock, selection: { chosen }, salvage }: CloseLook): Step[] {
  const sizesOf = ({ indices }: StoredPack): number[] =>
    indices.map(({ whole, suffix }) => whole?.size ?? emptyIndex(format, suffix).length);
  const added = chosen.filter((pack) => pack.listed?.join() !== sizesOf(pack).join()).length;
  const dropped = stock.packs.filter((pack) => pack.listed && !chosen.includes(pack)).length;
  const salvaged = salvage?.parts ?? [];
  if (!isRebuilt && added + dropped + salvaged.length === 0) return [];
  const isSalvaging = salvaged.length > 0;
  const complete = `the ${plural(chosen.length, 'complete pack')} on disk (${countRevisions(chosen)})`;
  const what = !isSalvaging ? complete : chosen.length > 0 ? `the new pack and ${complete}` : 'the new pack';
  const names = new Map(chosen.map((pack) => [pack.name, sizesOf(pack)]));
  return [
    // The next step's change does both, so that no reader finds the records gone.
    ...(salvage && isSalvaging ? [{ step: describeSalvage(salvage), changes: [] }] : []),
    {
      step: isRebuilt
        ? `Rebuild ${PACK_NAMES} from ${what}.`
        : `List ${what} in ${PACK_NAMES}, which adds ${added + Number(isSalvaging)} and leaves out ${dropped}.`,
      changes: [{ kind: 'list-packs', path: inRepository(PACK_NAMES), names, salvaged }],
    },
  ];
}

/** Out of `obsolete_packs` too, which Breezy empties: more may yet be got out of a damaged pack. */
function settingAside({ selection: { damaged }, missing }: CloseLook): Step[] {
  const steps = damaged.flatMap((pack): Step[] => {
    const paths = partsOf(pack).flatMap(({ copies }) => copies.map(({ path }) => inRepository(path)));
    // Indices without their pack may be a writer's, which moves the pack in last.
    if (paths.length === 0 || (!pack.listed && pack.data.copies.length === 0)) return [];
    const held = pack.revisions ? `It held ${countRevisions([pack])}` : 'Its index of revisions cannot be read';
    const changes = paths.map((path): Change => ({ kind: 'set-aside', path }));
    return [{ step: `Set the damaged pack ${pack.name} aside, without deleting it. ${held}.`, changes }];
  });
  if (missing.length === 0) return steps;
  const more = missing.length > NAMED_REVISIONS ? `, and ${missing.length - NAMED_REVISIONS} more` : '';
  const some = asUnicode(missing.slice(0, NAMED_REVISIONS).join(', '));
  const data = Buffer.from(`${missing.join('\n')}\n`, 'latin1');
  return [
    {
      step: `Note in ${MISSING_LIST} the ${plural(missing.length, 'revision')} that can be read nowhere: ${some}${more}.`,
      changes: [{ kind: 'note', path: inRepository(MISSING_LIST), data }],
    },
    ...steps,
  ];
}
