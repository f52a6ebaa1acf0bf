/** Questions about a graph of revisions. Answers are shared, so thousands of branches cost one walk. */
import { unpaced, type Steps } from '../records/pacer';
import type { RevisionGraph } from './pack-files';

export interface Mainline {
  /** How many of its revisions are there, from the newest down. */
  readonly length: number;
  /** The absent parent at which it ends, if it does not reach a first revision. */
  readonly absent?: string;
}

export class Ancestry {
  private readonly mainlines = new Map<string, Mainline>();

  constructor(readonly parents: RevisionGraph) {}

  has(revision: string): boolean {
    return this.parents.has(revision);
  }

  mainlineOf(revision: string): Mainline {
    return this.mainlines.get(revision) ?? unpaced(this.followMainline(revision));
  }

  *followMainline(revision: string): Steps<Mainline> {
    const pending = new Set<string>();
    let at: string | undefined = revision;
    // A circle of parents ends where it closes.
    for (
      ;
      at !== undefined && this.has(at) && !this.mainlines.has(at) && !pending.has(at);
      at = this.firstParentOf(at)
    ) {
      yield;
      pending.add(at);
    }
    let line = (at === undefined ? undefined : this.mainlines.get(at)) ?? { length: 0, absent: at };
    for (const each of [...pending].reverse()) {
      yield;
      this.mainlines.set(each, (line = { length: line.length + 1, absent: line.absent }));
    }
    return line;
  }

  firstParentOf(revision: string): string | undefined {
    return this.parents.get(revision)?.[0];
  }

  /** Each revision that has an absent parent, with that parent. */
  *edges(): Steps<{ revision: string; absent: string }[]> {
    const edges = [];
    for (const [revision, parents] of this.parents) {
      yield;
      for (const absent of parents) if (!this.has(absent)) edges.push({ revision, absent });
    }
    return edges;
  }

  /** Gives each of the revisions and their descendants the value of one that it descends from. */
  spread<T>(from: ReadonlyMap<string, T>): Map<string, T> {
    const reached = new Map(from);
    if (from.size === 0) return reached;
    const children = new Map<string, string[]>();
    for (const [revision, parents] of this.parents)
      for (const parent of parents) if (!children.get(parent)?.push(revision)) children.set(parent, [revision]);
    // A Map's iterator also visits what is added meanwhile.
    for (const [revision, value] of reached)
      for (const child of children.get(revision) ?? []) if (!reached.has(child)) reached.set(child, value);
    return reached;
  }

  /** Those of the revisions that are no ancestor of another of them. */
  headsOf(revisions: readonly string[]): string[] {
    const parents = revisions.flatMap((revision) => this.parents.get(revision) ?? []);
    const below = ancestryOf(parents, this.parents);
    return revisions.filter((revision) => !below.has(revision));
  }
}

export function joinGraphs(graphs: Iterable<RevisionGraph>): RevisionGraph {
  const joined = new Map<string, readonly string[]>();
  for (const graph of graphs) for (const [revision, parents] of graph) joined.set(revision, parents);
  return joined;
}

/** The tips, and all that the graph has below them. */
export function ancestryOf(tips: readonly string[], graph: RevisionGraph): Set<string> {
  const reached = new Set(tips);
  for (const revision of reached) for (const parent of graph.get(revision) ?? []) reached.add(parent);
  return reached;
}
