/** What keeps svn from working in a working copy, other than a lock. */
import { complaintOf, unasked, withLastWord } from '../checks/complaints';
import { Workshop } from '../checks/obstacles';
import { permissionObstacles } from '../checks/permissions';
import type { CheckReport } from '../checks/report';
import { lackOfRoom } from '../checks/room';
import { whyNotRun, type Programs } from '../machine/programs';
import { throwIfCancelled } from '../support/cancellation';
import { hasCode, tolerating } from '../support/errors';
import type { Transport } from '../transport/transport';
import { readRecords } from './records';
import { attemptSvn } from './svn';
import { CONTROL, DATABASE } from './working-copy';

export async function checkSubversion(root: Transport, programs: Programs): Promise<CheckReport> {
  const [shop, control, database] = [new Workshop(root), root.clone(CONTROL), root.clone(DATABASE)];
  const written = [control, database, control.clone('tmp'), control.clone('pristine')];
  const ours = [
    ...(await lackOfRoom(shop, control)),
    ...(await permissionObstacles(shop, control, { written, read: [] })),
  ];
  const records = await readRecords(root).catch((error: unknown): undefined => {
    if (!hasCode(error, 'damaged', 'short-read', 'not-a-file', 'unknown-format', 'permission-denied')) throw error;
    ours.push({ code: 'not-examined', severity: 'error', subject: DATABASE, text: error.message, steps: [] });
  });
  // svn would roll back a journal, or wait for the transaction.
  const why =
    whyNotRun(programs, root.capabilities) ?? (records?.isMidChange ? 'the working copy is locked' : undefined);
  const words = ['status', '--depth=empty', '--ignore-externals'];
  const options = { folder: root.shown(), paths: [''], signal: root.call.signal };
  const result = why ? undefined : await tolerating(attemptSvn(programs, words, options), 'not-installed');
  const complaints = result ? complaintOf('svn status', result) : [];
  throwIfCancelled(root.call.signal);
  const unexamined = [...(result ? [] : [unasked('svn', why)]), 'conflicts', 'the pristine copies', 'the server'];
  return shop.report('subversion', 'Subversion', withLastWord(ours, complaints), { unexamined });
}
