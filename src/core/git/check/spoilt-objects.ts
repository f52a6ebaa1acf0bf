/**
 * Loose objects that a power cut left empty. While such a file is there, Git takes the object for stored, and never
 * writes it again: a new commit of the same work would be unreadable too.
 */
import { inTurn, MOST_OF_A_KIND, NOTHING, saying, type Obstacle, type Remedy } from '../../checks/obstacles';
import { shellLine, type Step } from '../../checks/shell-line';
import { ifPresent } from '../../support/errors';
import { plural } from '../../support/format';
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import { isSpoilt, loosePath, missingObjects } from './objects';
import type { Repository } from './repository';

/** An entry of `ls-files --stage -t` that is checked out, and is no submodule. */
const INDEX_ENTRY = /^H 1[02]\d{4} ([0-9a-f]+) 0\t(.+)$/s;
const LISTED_CHARACTERS = 4000;

async function findSpoilt({ common }: Repository, tips: readonly string[]): Promise<Transport[]> {
  const spoiltAmong = async (files: Transport[]): Promise<Transport[]> => {
    const verdicts = await mapBounded(files, 64, isSpoilt);
    return files.filter((_, place) => verdicts[place]);
  };
  // On a server each costs a request, so the rest are read only once a crash has shown.
  const first = tips.slice(0, 1).map((id) => common.clone(loosePath(id)));
  if (!common.capabilities.local && (await spoiltAmong(first)).length === 0) return [];
  const within = async (folder: Transport, pattern: RegExp): Promise<Transport[]> =>
    ((await ifPresent(folder.list())) ?? []).flatMap(({ name }) => (pattern.test(name) ? folder.clone(name) : []));
  const folders = await within(common.clone('objects'), /^[0-9a-f]{2}$/);
  return spoiltAmong((await mapBounded(folders, 16, (folder) => within(folder, /^[0-9a-f]{38,62}$/))).flat());
}

async function setAside({ common, shop }: Repository, files: readonly Transport[]): Promise<Remedy> {
  const sizes = await mapBounded(files, 64, async (file) => (await file.statIfPresent(''))?.size);
  const isSwept = shop.dialect === 'posix' && sizes.filter((size) => size === 0).length > 5;
  const sweep: Step = [
    'find',
    shop.pathOf(common.clone('objects')),
    '-path',
    '*/objects/??/*',
    '-type',
    'f',
    '-size',
    '0',
    '-delete',
  ];
  const rest = files.filter((_, place) => !isSwept || sizes[place] !== 0);
  const moves = await Promise.all(rest.slice(0, MOST_OF_A_KIND).map((file) => shop.setAside(file, common)));
  const more = rest.length > MOST_OF_A_KIND ? ' Check again afterwards, for the rest.' : '';
  return saying(
    `The command takes them out of the way.${more}`,
    ...(isSwept ? [sweep] : []),
    ...moves.map(({ step }) => step),
  );
}

/** The index may name objects that are lost. Git does not look at a file again until it is told to. */
async function storeAgain(repository: Repository, spoilt: number): Promise<Remedy> {
  const { git, workTree, shop, config } = repository;
  // A partial clone lacks objects on purpose.
  if (!git || !workTree || (spoilt === 0 && /promisor|partialclone/i.test(config))) return NOTHING;
  const lines = (await git.ask(['ls-files', '--stage', '-t', '-z']))?.split('\0') ?? [];
  const entries = lines.flatMap((line) => {
    const [, id, path] = INDEX_ENTRY.exec(line) ?? [];
    // `git add --intent-to-add` names the empty file, which need not be stored.
    return id && path && !/^(e69de29bb2d1|473a0f4c3be8)/.test(id) ? { id, path } : [];
  });
  const missing = new Set(await missingObjects(repository, [...new Set(entries.map(({ id }) => id))]));
  const paths = entries.filter(({ id }) => missing.has(id)).map(({ path }) => path);
  const isThere = await mapBounded(paths, 16, (path) => workTree.has(path));
  const [present, absent] = [true, false].map((wanted) => paths.filter((_, place) => isThere[place] === wanted));
  const naming = (command: readonly string[], some: readonly string[] = []): Step[] => {
    let count = some.length;
    while (count > 0 && (shellLine([some.slice(0, count)], shop.dialect)?.length ?? 0) > LISTED_CHARACTERS) count >>= 1;
    return count === 0 ? [] : [['git', '--literal-pathspecs', ...command, '--', ...some.slice(0, count)]];
  };
  const steps = [
    ...naming(['add', '--force', '--renormalize'], present),
    ...naming(['update-index', '--force-remove'], absent),
  ];
  const isAll = steps.flat().length >= paths.length;
  if (paths.length === 0 && spoilt === 0) return NOTHING;
  const text = `Git has lost its copy of ${plural(paths.length, 'staged or committed file')}. The command stages each again from your folder.${isAll ? '' : ' Check again afterwards, for the rest.'}`;
  // If the index is as it was at the last commit, this makes that commit's folders again.
  const canWrite = isAll && lines.length > 1 && !lines.some((line) => line.startsWith('M '));
  return saying(paths.length > 0 ? text : '', ...steps, ...(canWrite ? [['git', 'write-tree']] : []));
}

/** @param tips What the refs lead to, the checked-out branch's first. */
export async function spoiltObjects(
  repository: Repository,
  tips: readonly string[],
  isIndexSound: boolean,
): Promise<Obstacle[]> {
  const { own, shop } = repository;
  const files = await findSpoilt(repository, tips);
  const again = isIndexSound ? await storeAgain(repository, files.length) : NOTHING;
  if (files.length === 0 && again.steps.length === 0) return [];
  const subject = shop.pathOf(files[0] ?? own.clone('index'));
  const cause = `A crash has left ${plural(files.length, 'object')} empty, such as ${subject}, so Git can neither read them nor store them again.`;
  const first =
    files.length > 0
      ? inTurn(saying(cause), await setAside(repository, files))
      : saying(`${subject} names objects that are not there.`);
  return [{ code: 'objects-damaged', severity: 'error', subject, ...inTurn(first, again) }];
}
