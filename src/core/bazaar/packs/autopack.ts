// Breezy keeps one pack for each unit of each decimal digit of the revision count: 120 revisions are 100, 10 and 10.

/** The revisions that each pack would ideally hold, largest first. */
export function packDistribution(revisions: number): number[] {
  if (revisions === 0) return [0];
  const digits = [...String(revisions)];
  return digits.flatMap((digit, place) => new Array<number>(Number(digit)).fill(10 ** (digits.length - 1 - place)));
}

/** With more packs than this, packing is due. */
export function maxPackCount(revisions: number): number {
  return packDistribution(revisions).length;
}

/** The packs that Breezy's next write would combine into one, or `undefined` if it would leave all alone. */
export function planAutopack(
  packs: readonly { name: string; revisions: number }[],
): { revisions: number; packs: string[] } | undefined {
  // A pack without revisions holds signatures, and is never combined.
  const candidates = packs.filter((pack) => pack.revisions > 0);
  const slots = packDistribution(candidates.reduce((sum, pack) => sum + pack.revisions, 0));
  if (candidates.length <= slots.length) return undefined;
  candidates.sort((a, b) => b.revisions - a.revisions || (a.name < b.name ? -1 : 1));

  const plan = { revisions: 0, packs: [] as string[] };
  let gathered = 0;
  for (const { name, revisions } of candidates) {
    const slot = slots[0] ?? Infinity;
    if (revisions >= slot) {
      occupy(slots, revisions);
      continue;
    }
    plan.packs.push(name);
    plan.revisions += revisions;
    gathered += revisions;
    if (gathered < slot) continue;
    slots.shift();
    gathered = 0;
  }
  return plan.packs.length > 1 ? plan : undefined;
}

/** A pack that stays as it is takes up the first slots, the last of them perhaps in part. */
function occupy(slots: number[], revisions: number): void {
  let left = revisions;
  while (left > 0 && slots.length > 0) left -= slots.shift() ?? 0;
  if (left < 0) slots.unshift(-left);
}
