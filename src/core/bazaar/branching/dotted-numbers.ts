/** The numbers that `brz log -n0` shows. `3.2.1` is the first revision of the second line that left the mainline after 3. */

interface Visit {
  readonly revision: string;
  /** The parents still to visit, the next one last. */
  readonly pending: string[];
  /** It was reached before its first parent's other children, and so goes on with that parent's line. */
  readonly continuesLine: boolean;
}

/** @param ancestry All of the tip's, with `undefined` for a ghost. */
export function dottedNumbers(
  tip: string,
  ancestry: ReadonlyMap<string, readonly string[] | undefined>,
): Map<string, readonly number[]> {
  const numbers = new Map<string, readonly number[]>();
  const [entered, continued, linesAfter] = [new Set<string>(), new Set<string>(), new Map<number, number>()];
  const path: Visit[] = [];
  const enter = (revision: string): void => {
    const parents = ancestry.get(revision);
    if (!parents || entered.has(revision)) return;
    entered.add(revision);
    const [first = '', ...merged] = parents;
    path.push({ revision, pending: [...merged, first], continuesLine: !continued.has(first) });
    continued.add(first);
  };
  const numberOf = ({ revision, continuesLine }: Visit): number[] => {
    const parent = numbers.get(ancestry.get(revision)?.[0] ?? '');
    if (parent && continuesLine) return [...parent.slice(0, -1), (parent.at(-1) ?? 0) + 1];
    if (numbers.size === 0) return [1];
    const [base = 0] = parent ?? [];
    const line = (linesAfter.get(base) ?? 0) + 1;
    linesAfter.set(base, line);
    return [base, line, 1];
  };
  enter(tip);
  for (let visit = path.at(-1); visit; visit = path.at(-1)) {
    const parent = visit.pending.pop();
    if (parent !== undefined) enter(parent);
    else {
      path.pop();
      numbers.set(visit.revision, numberOf(visit));
    }
  }
  return numbers;
}
