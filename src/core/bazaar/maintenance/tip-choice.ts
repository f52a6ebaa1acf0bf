/** Decides whether one revision is clearly the place for a branch that has lost its tip. */

export interface Candidate {
  readonly revision: string;
  readonly number: number;
  readonly summary: string;
  /**
   * `recorded`: the branch's own file, or the lost tip's parents, lead to it. `tree`: its working tree is there.
   * `head`: nothing newer descends from it. `fork`: the newest of this branch's commits below a neighbour's head.
   */
  readonly evidence: 'recorded' | 'tree' | 'head' | 'fork';
  /** It was committed under this branch's name, or there is no other branch. */
  readonly isOwn: boolean;
}

/** A newer commit beside the working tree's may be one that the crash cut off, or one that was uncommitted on purpose. */
export function clearChoice(candidates: readonly Candidate[]): Candidate | undefined {
  const likely = candidates.filter(({ evidence, isOwn }) => evidence === 'recorded' || evidence === 'tree' || isOwn);
  // The branch may have pulled the neighbour's later commits.
  return likely.length === 1 && likely[0]?.evidence !== 'fork' ? likely[0] : undefined;
}

/** The branch's own first, and then the newest. */
export function byLikelihood(left: Candidate, right: Candidate): number {
  return (
    Number(right.isOwn) - Number(left.isOwn) || right.number - left.number || (left.revision < right.revision ? -1 : 1)
  );
}
