/** Whether jj can open a workspace. We read none of its files: its own answer is all there is. */
import { complaintOf, READING_DEADLINE_MS, unasked, withLastWord } from '../checks/complaints';
import { Workshop, type Obstacle } from '../checks/obstacles';
import { permissionObstacles } from '../checks/permissions';
import type { CheckReport } from '../checks/report';
import { lackOfRoom } from '../checks/room';
import type { Environment } from '../machine/environment';
import { findProgram } from '../machine/find-program';
import { whyNotRun, type Programs } from '../machine/programs';
import { runProgram } from '../machine/run-program';
import { throwIfCancelled } from '../support/cancellation';
import type { Transport } from '../transport/transport';
import { CONTROL, REPOSITORY } from './lock-places';

/** The empty template keeps the settings from naming one that runs a signing program. */
const READINGS = [
  ['log', '--no-graph', '--revisions', '@ | @-', '--template', '""'],
  ['debug', 'working-copy'],
];

async function complaintsOfJj(
  jj: string,
  root: Transport,
  main: Transport,
  environment: Environment,
): Promise<Obstacle[]> {
  // Told which operation to read, jj neither records the files nor merges operations that have diverged.
  const heads = await main.list(`${REPOSITORY}/op_heads/heads`).catch(() => []);
  const operation = heads.find(({ name }) => /^[0-9a-f]+$/.test(name))?.name ?? '@';
  const common = [
    '--repository',
    root.shown(),
    '--ignore-working-copy',
    '--at-operation',
    operation,
    '--no-pager',
    '--color=never',
    '--quiet',
  ];
  const options = { environment, deadlineMs: READING_DEADLINE_MS, signal: root.call.signal };
  const complaints = READINGS.map(async (words) =>
    complaintOf(
      words[0] === 'log' ? 'jj log' : `jj ${words.join(' ')}`,
      await runProgram(jj, [...common, ...words], options),
    ),
  );
  return (await Promise.all(complaints)).flat();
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
