import { LockkeeperError } from '../../support/errors';
import { showKey } from './keys';
import type { Found } from './pack';

const factsOf = ({ parents, lacksNewline }: Found): string => JSON.stringify([parents, lacksNewline]);

/**
 * Which to keep, of a key that several packs have. A whole text is preferred, since it needs no other record. Deltas
 * must agree on their base, so no choice can make a circle or lose a base. Entries that disagree are refused: keeping
 * either would change history for some reader.
 */
export function chooseEntry(first: Found, others: readonly Found[]): Found {
  if (others.length === 0) return first;
  const all = [first, ...others];
  const chosen = all.find(({ base }) => base === undefined) ?? first;
  if (
    all.every((each) => factsOf(each) === factsOf(chosen) && (chosen.base === undefined || each.base === chosen.base))
  )
    return chosen;
  throw new LockkeeperError(
    'unsupported',
    `Two packs disagree about the record ${showKey(first.key)}, so nothing was packed. Run "brz check" to learn which is right.`,
  );
}
