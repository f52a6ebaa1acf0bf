/** Whether jj can open a workspace. We read none of its files: its own answer is all there is. */
import { complaintOf, outputOf, READING_DEADLINE_MS, unasked, withLastWord } from '../checks/complaints';
import { Workshop, type Obstacle } from '../checks/obstacles';
import { permissionObstacles } from '../checks/permissions';
import type { CheckReport } from '../checks/report';
import { lackOfRoom } from '../checks/room';
import type { Environment } from '../machine/environment';
import { findProgram } from '../machine/find-program';
import { whyNotRun, type Programs } from '../machine/programs';
import { runProgram, type ProgramResult } from '../machine/run-program';
import { throwIfCancelled } from '../support/cancellation';
import type { Transport } from '../transport/transport';
import { CONTROL, REPOSITORY } from './lock-places';

/** The empty template keeps the settings from naming one that runs a signing program. */
const LOG = ['log', '--no-graph', '--revisions', '@ | @-', '--template', '""'];
const MOST_HEADS = 8;

async function complaintsOfJj(
  jj: string,
  root: Transport,
  main: Transport,
  environment: Environment,
): Promise<Obstacle[]> {
  // Told which operation to read, jj neither records the files nor merges operations that have diverged.
  const heads = await main.list(`${REPOSITORY}/op_heads/heads`).catch(() => []);
  const operations = heads.flatMap(({ name }) => (/^[0-9a-f]+$/.test(name) ? name : [])).slice(0, MOST_HEADS);
  const common = ['--repository', root.shown(), '--ignore-working-copy', '--no-pager', '--color=never', '--quiet'];
  const options = { environment, deadlineMs: READING_DEADLINE_MS, signal: root.call.signal };
  const ask = (operation: string, words: readonly string[]): Promise<ProgramResult> =>
    runProgram(jj, [...common, '--at-operation', operation, ...words], options);
  const [first = '@', ...others] = operations;
  const logs = Promise.all([first, ...others].map((operation) => ask(operation, LOG)));
  const copy = await ask(first, ['debug', 'working-copy']);
  const complaints = [
    ...(await logs).flatMap((log) => complaintOf('jj log', log)),
    ...complaintOf('jj debug working-copy', copy),
  ];
  // Every other command goes on to load the operation that the working copy names.
  if (!outputOf(copy)?.includes('OperationId("")')) return complaints;
  const subject = `${CONTROL}/working_copy/checkout`;
  const text = `${subject} is empty, so jj cannot use this workspace. Its commits and your files are not affected. Take that file from a backup, or work in another workspace.`;
  return [{ code: 'program-fails', severity: 'error', subject, text, steps: [] }, ...complaints];
}

/** @param main The workspace that stores the repository. */
export async function checkJujutsu(root: Transport, main: Transport, programs: Programs): Promise<CheckReport> {
  const { environment } = programs;
  const why = whyNotRun(programs, root.capabilities);
  const [shop, control] = [new Workshop(root), root.clone(CONTROL)];
  const jj = why ? undefined : await findProgram('jj', environment);
  const written = [control.clone('working_copy'), main.clone(`${REPOSITORY}/op_heads/heads`)];
  const ours = [
    ...(await lackOfRoom(shop, control)),
    ...(await permissionObstacles(shop, control, { written, read: [] })),
  ];
  const obstacles = withLastWord(ours, jj ? await complaintsOfJj(jj, root, main, environment) : []);
  throwIfCancelled(root.call.signal);
  const unexamined = [...(jj ? [] : [unasked('jj', why)]), 'the history', "whether jj's working copy is stale"];
  return shop.report('jujutsu', 'Jujutsu', obstacles, { unexamined });
}
