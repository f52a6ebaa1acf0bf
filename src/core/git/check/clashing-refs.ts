/** Refs are stored as files, so one cannot be another's folder, and on some disks two cannot differ only in case. */
import { MOST_OF_A_KIND, type Obstacle } from '../../checks/obstacles';
import type { Step } from '../../checks/shell-line';
import { fetchedRefs } from './fetched';
import { keptName } from './keep';
import type { Refs } from './read-refs';
import { isSymbolic, isWellNamed } from './ref-syntax';
import { readRaw, setting, type Repository } from './repository';

interface Clash {
  /** The ref that gives way. */
  readonly name: string;
  readonly other: string;
  readonly kind: 'folder' | 'fetch' | 'case';
}

/** @param wanted Refs that a fetch could not write. */
export function findClashes(refs: ReadonlyMap<string, string>, wanted: readonly string[], current?: string): Clash[] {
  const clashes = new Map<string, Clash>();
  const add = (name: string, other: string, kind: Clash['kind']): void => {
    const clash = name === current ? { name: other, other: name, kind } : { name, other, kind };
    if (!clashes.has(clash.name)) clashes.set(clash.name, clash);
  };
  const missing = new Set(wanted.filter((name) => !refs.has(name)));
  const folded = new Map<string, string>();
  let [folder, parents] = ['', [] as string[]];
  const parentsOf = (name: string): string[] => [...name.matchAll(/\//g)].map(({ index }) => name.slice(0, index));
  for (const name of refs.keys()) {
    const own = name.slice(0, name.lastIndexOf('/'));
    if (own !== folder)
      [folder, parents] = [own, parentsOf(name).filter((each) => refs.has(each) || missing.has(each))];
    for (const parent of parents) {
      if (missing.has(parent)) add(name, parent, 'fetch');
      else add(parent, name, 'folder');
    }
    const lower = name.toLowerCase();
    if (lower === name) continue;
    const twin = refs.has(lower) ? lower : folded.get(lower);
    if (twin === undefined) folded.set(lower, name);
    else add(name, twin, 'case');
  }
  for (const name of missing) for (const parent of parentsOf(name)) if (refs.has(parent)) add(parent, name, 'fetch');
  return [...clashes.values()].filter(({ name }) => isWellNamed(name));
}

async function obstacleOf(repository: Repository, refs: Refs, { name, other, kind }: Clash): Promise<Obstacle> {
  const { common, shop } = repository;
  const id = refs.values.get(name) ?? '';
  const log = common.clone(`logs/${name}`);
  const steps: Step[] = [
    // Where case is ignored, one loose file answers to both names, and would be deleted for both.
    ...(kind === 'case' ? [['git', 'pack-refs', '--all']] : []),
    ...(isSymbolic(id) ? [] : [['git', 'update-ref', keptName(name, id), id]]),
    ...((await log.statIfPresent(''))?.kind === 'file' ? [(await shop.setAside(log, common)).step] : []),
    ['git', 'update-ref', '--no-deref', '-d', name, ...(isSymbolic(id) ? [] : [id])],
  ];
  const isHarmless = kind === 'case' && setting(repository, 'core', 'ignorecase') !== 'true';
  const cause = {
    folder: `The refs ${name} and ${other} clash, since one ref cannot be the folder of another.`,
    fetch: `The old ref ${name} is in the way of ${other}, which the last fetch could not write.`,
    case: `The refs ${name} and ${other} differ only in letter case, which ${isHarmless ? 'works here, but fails on most Windows and macOS disks' : 'this disk ignores'}.`,
  }[kind];
  const upstream =
    kind === 'case' && name.startsWith('refs/remotes/')
      ? ' Rename it on the remote too, or a fetch brings it back.'
      : '';
  const mend = isSymbolic(id)
    ? `removes ${name}, which only points to another`
    : `renames ${name} to ${keptName(name, id)}`;
  const text = `${cause} The command ${mend}.${upstream}`;
  return {
    code: kind === 'case' ? 'ref-case-clash' : 'ref-clash',
    severity: isHarmless ? 'info' : 'error',
    subject: name,
    text,
    steps,
  };
}

export async function clashingRefs(repository: Repository, refs: Refs, current?: string): Promise<Obstacle[]> {
  const wanted = fetchedRefs((await readRaw(repository.own, 'FETCH_HEAD')) ?? '', repository.config);
  const clashes = findClashes(refs.values, wanted, current)
    // A reftable keeps such names apart on any disk.
    .filter(({ kind }) => kind !== 'case' || !repository.isReftable)
    .slice(0, MOST_OF_A_KIND);
  return Promise.all(clashes.map((clash) => obstacleOf(repository, refs, clash)));
}
