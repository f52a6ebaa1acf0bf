/** A branch's tip and tags. Ids and names are latin1, as the keys of indices are. */
import { ifPresent, LockkeeperError } from '../../support/errors';
import { printable } from '../../support/safe-text';
import { branchFolder } from '../control-directory';
import { readTags, salvageTags } from '../maintenance/control-files/tags';
import { readTip } from '../maintenance/tips';
import { asUnicode } from '../records/texts';
import type { BranchPlace } from './branch-place';

/** What an empty branch is at. */
export const NULL_REVISION = 'null:';

export interface Position {
  readonly revision: string;
  readonly number: number;
}

export const START: Position = { revision: NULL_REVISION, number: 0 };

export interface BranchState {
  readonly tip: Position;
  readonly tags: ReadonlyMap<string, string>;
  /** Then `tags` has only those before the damage. */
  readonly hasDamagedTags: boolean;
}

export const EMPTY: BranchState = { tip: START, tags: new Map(), hasDamagedTags: false };

export const shown = (bytes: string): string => printable(asUnicode(bytes), 200);

export const formatTip = ({ number, revision }: Position): Buffer => Buffer.from(`${number} ${revision}\n`, 'latin1');

/** Format 5 lists its whole mainline, and has no tags. */
export const isFormatFive = (marker: string): boolean => marker.endsWith('branch format 5');

export async function readState(place: BranchPlace): Promise<BranchState> {
  if (place.marker === undefined) return EMPTY;
  const folder = place.control.root.clone(branchFolder(place.name));
  const [tip, tags = Buffer.alloc(0), history] = await Promise.all([
    readTip(place),
    ifPresent(folder.get('tags')),
    isFormatFive(place.marker) ? ifPresent(folder.get('revision-history')) : undefined,
  ]);
  const { revision, number = history?.toString().trim().split('\n').length ?? 0 } = tip ?? START;
  if (revision === undefined)
    throw new LockkeeperError(
      'damaged',
      `The record of the newest revision of ${place.label} is damaged. Repair it first.`,
    );
  return { tip: { revision, number }, tags: readTags(tags), hasDamagedTags: salvageTags(tags) !== undefined };
}

/** A tag that both have stays as the target has it. */
export function mergeTags(
  source: ReadonlyMap<string, string>,
  target: ReadonlyMap<string, string>,
): { tags: Map<string, string>; added: number; conflicts: string[] } {
  const tags = new Map([...source, ...target]);
  const conflicts = [...source].filter(([name, revision]) => tags.get(name) !== revision).map(([name]) => name);
  return { tags, added: tags.size - target.size, conflicts };
}
