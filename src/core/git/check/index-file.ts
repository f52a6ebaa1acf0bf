/** Whether the index is whole. */
import { createHash } from 'node:crypto';
import { inTurn, saying, type Obstacle, type Remedy } from '../../checks/obstacles';
import { ifPresent } from '../../support/errors';
import type { Repository } from './repository';

const INDEX_BYTES = 256 * 1024 * 1024;
const HEADER_BYTES = 12;
/** An entry's times, device, inode, mode, owner and size. */
const STAT_BYTES = 40;

/** Whether the entries and extensions end just where the checksum starts. */
function addsUp(body: Buffer, hashBytes: number): boolean {
  const version = body.readUInt32BE(4);
  let at = HEADER_BYTES;
  for (let left = body.readUInt32BE(8); left > 0; left--) {
    const flags = at + STAT_BYTES + hashBytes;
    if (flags + 2 > body.length || body.readUInt32BE(at + 24) === 0) return false;
    let name = flags + (body.readUInt16BE(flags) & 0x4000 ? 4 : 2);
    // Version 4 starts a name with a number of any length, and does not pad.
    if (version === 4) while ((body[name++] ?? 0) & 0x80);
    const end = body.indexOf(0, name);
    if (end < 0) return false;
    at = version === 4 ? end + 1 : at + ((end - at + 8) & ~7);
  }
  while (at + 8 <= body.length && body[at] !== 0) at += 8 + body.readUInt32BE(at + 4);
  return at === body.length;
}

export function indexFault(data: Buffer, hashBytes: number): string | undefined {
  if (data.length < HEADER_BYTES + hashBytes) return data.length === 0 ? 'is empty' : 'is cut short';
  if (data.toString('latin1', 0, 4) !== 'DIRC') return 'does not start as an index does';
  const [body, checksum] = [data.subarray(0, -hashBytes), data.subarray(-hashBytes)];
  // With index.skipHash the checksum is all zeros, as it is after some crashes.
  if (checksum.every((byte) => byte === 0)) return addsUp(body, hashBytes) ? undefined : 'is partly zeroed';
  const actual = createHash(hashBytes === 32 ? 'sha256' : 'sha1')
    .update(body)
    .digest();
  return actual.equals(checksum) ? undefined : 'does not match its checksum';
}

/** The base and the other side of the merge, pick or revert that is in hand, if there is one. */
async function sidesInHand({ git, own }: Repository): Promise<(string | undefined)[] | undefined> {
  const marks = ['MERGE_HEAD', 'REVERT_HEAD', 'CHERRY_PICK_HEAD', 'REBASE_HEAD'];
  const [merged, reverted, picked, rebased] = (await git?.resolve(marks)) ?? [];
  if (merged) return [(await git?.ask(['merge-base', 'HEAD', merged]))?.trim(), merged];
  if (reverted) return git?.resolve([reverted, `${reverted}^`]);
  // REBASE_HEAD can outlive its rebase, and at an "edit" its commit has been made.
  const isRebasing = (await own.has('rebase-merge')) || (await own.has('rebase-apply'));
  const commit = picked ?? (isRebasing && !(await own.has('rebase-merge/amend')) ? rebased : undefined);
  return commit === undefined ? undefined : git?.resolve([`${commit}^`, commit]);
}

/** With HEAD's files alone in the index, a merge that is under way would be committed without the other side's. */
export async function newIndex(repository: Repository): Promise<Remedy> {
  // A plain reset would also forget that merge.
  const reset = ['git', 'reset', '--quiet', '--', '.'];
  const text = 'Your files stay as they are, but you must stage your changes again.';
  const [base, other] = (await sidesInHand(repository)) ?? [];
  if (!base || !other) return saying(text, reset);
  return saying(
    `${text} What ${other.slice(0, 12)} was bringing in is staged again, and each file that both sides changed waits for "git add". Check again afterwards.`,
    reset,
    ['git', 'read-tree', '-i', '-m', '--aggressive', base.slice(0, 12), 'HEAD', other.slice(0, 12)],
  );
}

export async function damagedIndex(repository: Repository): Promise<Obstacle[]> {
  const { own, workTree, shop, idLength } = repository;
  const file = own.clone('index');
  const data = workTree && (await ifPresent(file.get('', INDEX_BYTES)));
  const fault = data && indexFault(data, idLength / 2);
  if (!fault) return [];
  const subject = shop.pathOf(file);
  const { step } = await shop.setAside(file, own);
  const aside = saying(`${subject} ${fault}. The command sets it aside and makes a new one from HEAD.`, step);
  return [{ code: 'index-damaged', severity: 'error', subject, ...inTurn(aside, await newIndex(repository)) }];
}
