/** Walks over revisions that read only as far as their question needs. A ghost is a parent that is not there. */
import { NULL_REVISION } from './branch-state';

/** Gives the parents of those of the revisions that are there. */
export type ParentsOf = (revisions: readonly string[]) => Promise<ReadonlyMap<string, readonly string[]>>;

export class Graph {
  private readonly known = new Map<string, readonly string[] | undefined>([[NULL_REVISION, undefined]]);

  constructor(private readonly lookUp: ParentsOf) {}

  /** This graph, with another for what it lacks. */
  or(other: Graph): Graph {
    return new Graph(async (revisions) => {
      const own = await this.parentsOf(revisions);
      return new Map([...own, ...(await other.parentsOf(revisions.filter((revision) => !own.has(revision))))]);
    });
  }

  async parentsOf(revisions: readonly string[]): Promise<Map<string, readonly string[]>> {
    const unknown = revisions.filter((revision) => !this.known.has(revision));
    const found = unknown.length > 0 ? await this.lookUp(unknown) : undefined;
    for (const revision of unknown)
      this.known.set(
        revision,
        found?.get(revision)?.filter((parent) => parent !== NULL_REVISION),
      );
    const parents = new Map<string, readonly string[]>();
    for (const revision of revisions) {
      const each = this.known.get(revision);
      if (each) parents.set(revision, each);
    }
    return parents;
  }

  async has(revision: string): Promise<boolean> {
    return (await this.parentsOf([revision])).size > 0;
  }

  /** The revision and its first parents, newest first. A ghost at the end is the last. */
  async *mainline(revision: string): AsyncGenerator<string, void> {
    const seen = new Set([NULL_REVISION]);
    for (let at: string | undefined = revision; at !== undefined && !seen.has(at);) {
      seen.add(at);
      yield at;
      at = (await this.parentsOf([at])).get(at)?.[0];
    }
  }

  /** The revisions and their ancestors, nearest first, until there are `most` or more. A ghost has `undefined`. */
  async ancestry(
    revisions: readonly string[],
    most = Infinity,
    isPassedOver: (revision: string) => boolean = () => false,
  ): Promise<Map<string, readonly string[] | undefined>> {
    const reached = new Map<string, readonly string[] | undefined>();
    for (let level = revisions; level.length > 0 && reached.size < most;) {
      const found = await this.parentsOf(level);
      for (const revision of level) reached.set(revision, found.get(revision));
      level = [...new Set([...found.values()].flat())].filter((each) => !reached.has(each) && !isPassedOver(each));
    }
    return reached;
  }
}

export type Relation = 'same' | 'ahead' | 'behind' | 'diverged';

/** How `ours` stands to `theirs`. Both sides are searched at once, and only until all that is left is common to them. */
export async function relate(graph: Graph, ours: string, theirs: string): Promise<Relation> {
  if (ours === theirs) return 'same';
  if (ours === NULL_REVISION || theirs === NULL_REVISION) return theirs === NULL_REVISION ? 'ahead' : 'behind';
  const [OURS, THEIRS, BOTH] = [1, 2, 3];
  const sides = new Map<string, number>().set(ours, OURS).set(theirs, THEIRS);
  const read = new Map<string, readonly string[]>();
  for (let level = [ours, theirs]; level.some((revision) => sides.get(revision) !== BOTH);) {
    const found = await graph.parentsOf(level);
    for (const revision of level) read.set(revision, found.get(revision) ?? []);
    const next = new Set<string>();
    // A side that arrives late also reaches all that was read below.
    for (let child = level.pop(); child !== undefined; child = level.pop())
      for (const parent of read.get(child) ?? []) {
        const before = sides.get(parent) ?? 0;
        const after = before | (sides.get(child) ?? 0);
        if (after === before) continue;
        sides.set(parent, after);
        if (read.has(parent)) level.push(parent);
        else next.add(parent);
      }
    if (sides.get(theirs) === BOTH) return 'ahead';
    if (sides.get(ours) === BOTH) return 'behind';
    level = [...next];
  }
  return 'diverged';
}

export interface Missing {
  /** Newest first. */
  readonly revisions: readonly string[];
  /** Their parents that the target has already. */
  readonly boundary: readonly string[];
}

const FIRST_STRIDE = 32;

/** The part of a tip's ancestry that `target` lacks. The target may be far away, so it is asked in ever larger batches. */
export async function findMissing(source: Graph, target: Graph, tip: string): Promise<Missing> {
  const [revisions, boundary, settled] = [[] as string[], [] as string[], new Set([NULL_REVISION])];
  let frontier = tip === NULL_REVISION ? [] : [tip];
  for (let stride = FIRST_STRIDE; frontier.length > 0; stride *= 2) {
    const ahead = await source.ancestry(frontier, stride, (revision) => settled.has(revision));
    const held = await target.parentsOf([...ahead.keys()]);
    const reached = new Set(frontier);
    frontier = [];
    for (const revision of reached) {
      if (!ahead.has(revision)) {
        frontier.push(revision);
        continue;
      }
      settled.add(revision);
      const parents = ahead.get(revision);
      if (held.has(revision)) boundary.push(revision);
      else if (parents) {
        revisions.push(revision);
        for (const parent of parents) if (!settled.has(parent)) reached.add(parent);
      }
    }
  }
  return { revisions, boundary };
}

/** Like `findMissing`, for a target that may have a revision without its ancestors. It reads the whole ancestry. */
export async function findMissingAnywhere(source: Graph, target: Graph, tip: string): Promise<Missing> {
  const ancestry = await source.ancestry([tip]);
  const held = await target.parentsOf([...ancestry.keys()]);
  const revisions = [...ancestry].flatMap(([revision, parents]) => (parents && !held.has(revision) ? revision : []));
  const parents = new Set(revisions.flatMap((revision) => ancestry.get(revision) ?? []));
  return { revisions, boundary: [...parents].filter((parent) => held.has(parent)) };
}
