import { stat } from 'node:fs/promises';
import { Family } from './family';
import { programCandidates } from './find-program';
import { withinPatience } from './patience';
import type { Interest, Process, Request } from './snapshot';

/** The processes whose command lines and directories are worth gathering, once their files are known. */
export function findOfInterest(processes: readonly Process[], { pid, interest }: Request): Set<Process> {
  const family = new Family(processes);
  const isWanted = (each: Process): boolean =>
    each.pid === pid ||
    interest?.names.test(each.name) ||
    !!each.inside?.files.length ||
    !!each.mounts ||
    family
      .childrenOf(each)
      .some(({ inside }) => interest?.handedOn?.some((name) => inside?.variables?.[name] !== undefined)) ||
    (!interest && pid === undefined && !!each.contained);
  const wanted = processes.filter((each) => each.state !== 'ended' && isWanted(each));
  // A child shows what its parent waits for, and a grandchild what a shell between them runs.
  const children = wanted.flatMap((each) => family.childrenOf(each));
  return new Set([...wanted, ...children, ...children.flatMap((each) => family.childrenOf(each))]);
}

/** The sizes of the installed programs of this name, by which a copy is known. A small one is a script or a launcher. */
export async function sizesOfOriginals({ original }: Interest): Promise<number[]> {
  const paths = original ? programCandidates(original, { PATH: `${process.env.PATH}:/usr/bin` }) : [];
  const sizes = await Promise.all(
    paths.map((path) =>
      withinPatience(
        stat(path).then(
          ({ size }) => size,
          () => 0,
        ),
      ),
    ),
  );
  return sizes.flatMap((size = 0) => (size > 1024 * 1024 ? size : []));
}
