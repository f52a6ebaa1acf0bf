/** What a restore takes out of use besides revisions: tags, and uncommitted work that was put away. */
import { mapBounded } from '../../../support/work-queue';
import type { Transport } from '../../../transport/transport';
import { asUnicode } from '../../records/texts';
import { readTagsOf, type BranchState } from './contents';
import { digestOf, STORED_CHANGES } from './items';
import { shelvesOnlyIn, type Shelf } from './shelves';

export interface Losses {
  readonly shelves: readonly Shelf[];
  readonly branches: readonly {
    /** Of a colocated branch. */
    readonly name?: string;
    readonly goneTags: readonly string[];
    readonly movedTags: readonly string[];
    readonly losesStoredChanges: boolean;
  }[];
}

/** @param dropsTree The copy's working tree is not put back. */
export async function findLosses(
  control: Transport,
  states: readonly BranchState[],
  copy: Transport,
  dropsTree: boolean,
): Promise<Losses> {
  const branches = await mapBounded(states, 16, async ({ folder, name }) => {
    const [ours, theirs] = await Promise.all([readTagsOf(control, folder), readTagsOf(copy, folder)]);
    const differing = [...ours.keys()].filter((tag) => ours.get(tag) !== theirs.get(tag));
    const stored = `${folder}/${STORED_CHANGES}`;
    const digestIn = (place: Transport): Promise<string> =>
      digestOf(place, (path) => `${stored}/`.startsWith(`${path}/`));
    return {
      name,
      goneTags: differing.filter((tag) => !theirs.has(tag)).map(asUnicode),
      movedTags: differing.filter((tag) => theirs.has(tag)).map(asUnicode),
      losesStoredChanges: (await control.has(stored)) && (await digestIn(control)) !== (await digestIn(copy)),
    };
  });
  return { shelves: await shelvesOnlyIn(control, dropsTree ? undefined : copy), branches };
}
