import { Family } from './family';
import type { Process, Request } from './snapshot';

/** The processes whose command lines and directories are worth gathering, once their files are known. */
export function findOfInterest(processes: readonly Process[], { pid, interest }: Request): Set<Process> {
  const isWanted = (each: Process): boolean =>
    each.pid === pid ||
    interest?.names.test(each.name) ||
    !!each.inside?.files.length ||
    (!interest && pid === undefined && !!each.contained);
  const family = new Family(processes);
  const wanted = processes.filter((each) => each.state !== 'ended' && isWanted(each));
  // A child shows what its parent waits for, and a grandchild what a shell between them runs.
  const children = wanted.flatMap((each) => family.childrenOf(each));
  return new Set([...wanted, ...children, ...children.flatMap((each) => family.childrenOf(each))]);
}
