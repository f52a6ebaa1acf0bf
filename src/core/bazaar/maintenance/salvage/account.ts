/** What a plan says of a salvage. */
import { plural } from '../../../support/format';
import type { Sort } from '../../records/keys';
import type { Salvage } from '.';

const NOUNS: Readonly<Record<Sort, string>> = {
  revision: 'revision',
  inventory: 'file list',
  page: 'file list page',
  text: 'file version',
  signature: 'signature',
};

const counted = (counts: Salvage['kept']): string =>
  [...counts].flatMap(([sort, count]) => (count > 0 ? plural(count, NOUNS[sort]) : [])).join(', ');

export function describeSalvage({ kept, lost, orphans, isUncounted }: Salvage): string {
  const losses = [counted(lost), isUncounted ? 'any record that only a damaged index could name' : ''].filter(Boolean);
  const unlinked = `The ancestry of ${plural(orphans, NOUNS.text)} is lost, which "brz reconcile" works out again.`;
  return [
    `Copy what still verifies to a new pack: ${counted(kept)}.`,
    losses.length > 0 ? `Lost: ${losses.join(', and ')}.` : 'No record is lost.',
    ...(orphans > 0 ? [unlinked] : []),
  ].join(' ');
}
