/** What backups, finished or not, and retired control directories are called. */
import { ifPresent } from '../../../support/errors';
import { randomName, type Transport } from '../../../transport/transport';
import { CONTROL, isRetired } from '../../control-directory';

export const BACKUP = 'backup.bzr';
/** Inside the backup of a shared repository: its manifest and its branches. */
export const EXTRAS = 'lockkeeper-backup';
/** Inside each control directory of a mirror. */
export const MIRROR_MARK = 'lockkeeper-mirror';

/** Breezy ignores `*~` by default, so `brz add` passes over it, as over a finished one. */
export const unfinishedName = (): string => `${BACKUP}.${randomName()}.tmp~`;

/** Earlier versions wrote no `~`. */
export const isUnfinished = (name: string): boolean => /^backup\.bzr\.k[\da-f]{19}\.tmp~?$/.test(name);

/** Ours and those of `brz upgrade`, whose oldest versions gave no number. */
export const isFinished = (name: string): boolean => /^(backup\.bzr(\.~\d+~)?|\.bzr\.backup)$/.test(name);

export const isCopyOfControl = (name: string): boolean => isFinished(name) || isUnfinished(name) || isRetired(name);

const numberIn = (name: string): number => Number(/\d+/.exec(name)?.[0] ?? -1);

/** Breezy counts these from 0. */
export async function nextRetiredName(root: Transport): Promise<string> {
  for (let number = 0; ; number++)
    if (!(await root.has(`${CONTROL}.retired.${number}`))) return `${CONTROL}.retired.${number}`;
}

/** The folders with such a name, newest first. A number that was freed is used again, so times decide where there are any. */
export async function foldersNamed(
  root: Transport,
  matches: (name: string) => boolean,
): Promise<{ name: string; modifiedMs?: number }[]> {
  const entries = root.listable ? ((await ifPresent(root.list())) ?? []) : [];
  const found = await Promise.all(
    entries
      .filter(({ name }) => matches(name))
      .map(async ({ name }) => {
        const stat = await root.statIfPresent(name);
        return stat?.kind === 'directory' ? { name, modifiedMs: stat.modifiedMs } : [];
      }),
  );
  return found
    .flat()
    .sort(
      (left, right) => (right.modifiedMs ?? 0) - (left.modifiedMs ?? 0) || numberIn(right.name) - numberIn(left.name),
    );
}
