export interface PrefetchState {
  /** The first page of each level, then the page count. Before the header is read, the file is one level. */
  readonly levelStarts: readonly number[];
  /** How many pages are worth one request. */
  readonly recommendedPages: number;
  /** No look-up has finished yet. Many indices are asked only once, so neighbours would be wasted. */
  readonly firstLookUp: boolean;
  isCached(page: number): boolean;
}

/** The pages to request, in order, when `page` is needed and is not cached. */
export function pagesToRead(page: number, state: PrefetchState): number[] {
  const rest = restIfSmall(state);
  if (rest) return rest;
  if (state.firstLookUp) return [page];

  const levelStart = Math.max(...state.levelStarts.filter((start) => start <= page));
  const levelEnd = Math.min(...state.levelStarts.filter((start) => start > page));
  const isWanted = (neighbour: number): boolean =>
    neighbour >= levelStart && neighbour < levelEnd && !state.isCached(neighbour);
  // A cached page ends the widening on its side, so that the request stays one range.
  let [first, last] = [page, page];
  while (last - first + 1 < state.recommendedPages) {
    const [after, before] = [isWanted(last + 1), isWanted(first - 1)];
    if (after && (!before || last - page <= page - first)) last++;
    else if (before) first--;
    else break;
  }
  return Array.from({ length: last - first + 1 }, (_, step) => first + step);
}

/** Every page that is not cached, if one request can bring them all. */
function restIfSmall(state: PrefetchState): number[] | undefined {
  const pageCount = state.levelStarts.at(-1) ?? 0;
  const rest: number[] = [];
  for (let page = 0; page < pageCount; page++) {
    if (!state.isCached(page) && rest.push(page) > state.recommendedPages) return undefined;
  }
  return rest;
}
