/** A repository, with those that it is stacked on, and the graph of its revisions. */
import { PackRepository } from '../packs/repository';
import type { Found } from '../records/pack';
import { Graph, type ParentsOf } from './graph';
import type { RepositoryPlace } from './repository-place';

export interface History {
  readonly records: PackRepository;
  readonly graph: Graph;
}

/** How many entries of an index can be read in the time of one look-up. */
const WORTH_OF_LOOK_UP = { local: 50, remote: 2000 };

type Store = Pick<RepositoryPlace, 'files' | 'marker'>;

/** Its own repository comes first. */
export async function openHistory([own, ...bases]: readonly [Store, ...Store[]]): Promise<History> {
  const fallbacks = await Promise.all(bases.map(({ files, marker }) => PackRepository.open(files, [], marker)));
  const records = await PackRepository.open(own.files, fallbacks, own.marker);
  const isLocal = [own, ...bases].every(({ files }) => files.capabilities.local);
  return { records, graph: new Graph(parentsIn(records, WORTH_OF_LOOK_UP[isLocal ? 'local' : 'remote'])) };
}

/** A walk learns of one generation at a time. Once that has cost as much as reading every index, it reads them. */
function parentsIn(records: PackRepository, worth: number): ParentsOf {
  let [spent, total] = [0, 0];
  let all: ReadonlyMap<string, Found> | undefined;
  const count = async (): Promise<number> => {
    const indices = await Promise.all(records.list.packs().map((pack) => pack.index('revision')));
    return indices.reduce((sum, index) => sum + (index?.keyCount ?? 0), 0);
  };
  return async (revisions) => {
    total ||= await records.retrying(count);
    if ((spent += worth) > total) all ??= await records.all('revision');
    const found = all ?? (await records.find('revision', revisions));
    const parents = new Map<string, readonly string[]>();
    for (const revision of revisions) {
      const each = found.get(revision);
      if (each) parents.set(revision, each.parents);
    }
    return parents;
  };
}
