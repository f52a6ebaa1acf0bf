/** Which entry to keep, of a key that several packs have. */
import { LockkeeperError } from '../../support/errors';
import { printable } from '../../support/safe-text';
import type { Holding, IndexEntry } from '../indices';

const baseOf = ({ references }: IndexEntry): string | undefined => references[1]?.[0]?.join('\0');

/** Its parents, and whether a knit's text lacks its last newline. */
const factsOf = ({ references, value }: IndexEntry): string => JSON.stringify([references[0], value.startsWith('N')]);

/**
 * A whole text is preferred, since it needs no other record. Deltas must agree on their base, so no choice can make a
 * circle or lose a base. Entries that disagree are refused: keeping either would change history for some reader.
 */
export function chooseEntry<T>(holdings: readonly [Holding<T>, ...Holding<T>[]]): Holding<T> {
  if (holdings.length === 1) return holdings[0];
  const chosen = holdings.find(({ entry }) => baseOf(entry) === undefined) ?? holdings[0];
  const [facts, base] = [factsOf(chosen.entry), baseOf(chosen.entry)];
  if (holdings.every(({ entry }) => factsOf(entry) === facts && (base === undefined || baseOf(entry) === base)))
    return chosen;
  const key = printable(Buffer.from(chosen.entry.key.join(' '), 'latin1').toString(), 300);
  throw new LockkeeperError(
    'unsupported',
    `Two packs disagree about the record ${key}, so nothing was packed. Run "brz check" to learn which is right.`,
  );
}
