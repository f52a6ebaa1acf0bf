/** Without a sound HEAD, Git sees no repository at all, so none of its own commands can mend it. */
import { posix } from 'node:path';
import type { Obstacle } from '../../checks/obstacles';
import type { Step } from '../../checks/shell-line';
import { missingObjects } from './objects';
import type { Refs } from './read-refs';
import { describeBroken, isSymbolic, isWellNamed, parseRef } from './ref-syntax';
import { lastSound, readReflog, type Move } from './reflog';
import { readRaw, type Repository } from './repository';

/** `value` is absent where it is damaged, and `content` too where it is missing. */
export async function readHead({
  own,
  idLength,
  isReftable,
}: Repository): Promise<{ content?: string; value?: string }> {
  if ((await own.statIfPresent('HEAD'))?.kind === 'link') return { value: `ref: ${await own.readLink('HEAD')}` };
  const content = await readRaw(own, 'HEAD');
  if (isReftable && content?.startsWith('ref: refs/')) return { content, value: content.trim() };
  const value = parseRef(content ?? '', idLength);
  return { content, value: value && isSymbolic(value) && !value.startsWith('ref: refs/') ? undefined : value };
}

/** @param folder The git directory's name, which for a linked work tree is often its branch's. */
function likeliestHead(moves: readonly Move[], id: string | undefined, refs: Refs | undefined, folder: string): string {
  const branches = [...(refs?.values.keys() ?? []), ...(refs?.broken.keys() ?? [])].filter(
    (name) => name.startsWith('refs/heads/') && isWellNamed(name),
  );
  const fitting = branches.filter((name) => id === undefined || (refs?.values.get(name) ?? id) === id);
  const switched =
    /^(?:checkout: moving from \S+ to|rebase.*: (?:returning to|checkout)|Branch: renamed \S+ to) (\S+)$/;
  const last = moves.map(({ message }) => switched.exec(message)?.[1]).find(Boolean);
  const named =
    last === undefined
      ? [`refs/heads/${folder}`, 'refs/heads/main', 'refs/heads/master', ...fitting]
      : [last, `refs/heads/${last}`];
  const branch = named.find((name) => fitting.includes(name));
  return branch ? `ref: ${branch}` : (id ?? 'ref: refs/heads/main');
}

export async function damagedHead(repository: Repository, refs: Refs | undefined): Promise<Obstacle[]> {
  const { own, shop, isReftable } = repository;
  const { content, value } = await readHead(repository);
  const isLost = value !== undefined && !isSymbolic(value) && (await missingObjects(repository, [value])).length > 0;
  if (value !== undefined && !isLost) return [];
  const moves = await readReflog(own, 'HEAD');
  // With reftable the file is only a marker, and the true HEAD is in the tables.
  const head = isReftable
    ? 'ref: refs/heads/.invalid'
    : likeliestHead(moves, await lastSound(repository, moves), refs, posix.basename(own.path));
  const subject = shop.pathOf(own.clone('HEAD'));
  const write: Step =
    shop.dialect === 'posix' ? ['echo', head, { operator: '>' }, subject] : ['Set-Content', subject, head];
  const steps = content === undefined ? [write] : [(await shop.setAside(own.clone('HEAD'), own)).step, write];
  const place = isReftable ? '' : `, at ${head.replace('ref: ', '')}, its likeliest place`;
  const fault = isLost
    ? `leads to ${value.slice(0, 12)}, which this repository does not have`
    : content === undefined
      ? 'is missing'
      : describeBroken(content);
  const text = `${subject} ${fault}, so Git cannot work here. The command writes it again${place}. Your files stay as they are.`;
  return [{ code: 'head-damaged', severity: 'error', subject, text, steps }];
}
