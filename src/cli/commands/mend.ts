/** The commands that change a repository: `repair`, `clean-up` and `back-up`. */
import type { Plan } from '../../core/bazaar/maintenance/report';
import type { Prompter } from '../../core/prompter';
import { formatBytes, plural } from '../../core/support/format';
import { printable } from '../../core/support/safe-text';
import { displayUrl } from '../../core/transport/location';
import { oneLocation } from '../arguments';
import { exitStatus, type Arguments, type Command } from '../command';
import { print, warn } from '../output';
import { catchingSignals } from '../signals';
import { describeReport } from './check';

const yes = { yes: { short: 'y', help: 'Do not ask. Needed without a terminal' } };

async function confirmed(
  { repository, steps, obstacles }: Plan,
  action: string,
  args: Arguments,
  prompter: Prompter | undefined,
): Promise<boolean> {
  const title = `The plan for ${displayUrl(repository)}:`;
  const lines = [...steps, ...obstacles].map((line) => `  ${printable(line)}`);
  if (prompter && !args.has('yes')) return prompter.confirm(title, lines.join('\n'), action);
  print([title, ...lines]);
  if (!args.has('yes')) warn('Nothing was changed. There is no terminal to confirm at: add --yes.');
  return args.has('yes');
}

/** A signal cancels the work instead of ending the process, so that its locks are released. */
function cancellableBySignal<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  return catchingSignals(
    () => controller.abort(),
    () => work(controller.signal),
  );
}

export const repairCommand: Command = {
  name: 'repair',
  synopsis: '[--yes] LOCATION',
  summary: 'Mend what can be mended safely, after showing the plan. It deletes nothing.',
  options: yes,

  async run(args, { keeper: { maintenance }, prompter }) {
    const interactive = prompter !== undefined;
    const plan = await maintenance.planRepair(oneLocation(args.operands), { interactive });
    if (plan.steps.length === 0) {
      plan.obstacles.forEach(warn);
      print([
        plan.obstacles.length > 0
          ? 'Nothing was changed.'
          : `No damage found in ${displayUrl(plan.repository)}. There is nothing to repair.`,
      ]);
      return plan.obstacles.length > 0 ? exitStatus.failed : exitStatus.done;
    }
    if (!(await confirmed(plan, 'Repair', args, prompter))) return exitStatus.failed;
    const { savedIn, report } = await cancellableBySignal((signal) =>
      maintenance.repair(plan, { interactive, signal }),
    );
    print([
      savedIn ? `Done. What was replaced is kept in ${displayUrl(savedIn)}.` : 'Done.',
      ...describeReport(report),
    ]);
    return report.ok ? exitStatus.done : exitStatus.failed;
  },
};

export const cleanUpCommand: Command = {
  name: 'clean-up',
  synopsis: '[--yes] LOCATION',
  summary: 'Delete obsolete packs, old uploads and old lock litter from a sound repository.',
  options: yes,

  async run(args, { keeper: { maintenance }, prompter }) {
    const interactive = prompter !== undefined;
    const plan = await maintenance.planCleanUp(oneLocation(args.operands), { interactive });
    if (plan.steps.length === 0) {
      plan.obstacles.forEach(warn);
      print(['Nothing was deleted.']);
      return plan.obstacles.length > 0 ? exitStatus.failed : exitStatus.done;
    }
    if (!(await confirmed(plan, 'Delete them', args, prompter))) return exitStatus.failed;
    print((await cancellableBySignal((signal) => maintenance.cleanUp(plan, { interactive, signal }))).done);
    return exitStatus.done;
  },
};

export const backUpCommand: Command = {
  name: 'back-up',
  synopsis: 'LOCATION',
  summary: 'Copy .bzr to the next free backup.bzr.~N~, while holding the locks.',
  options: {},

  async run(args, { keeper, prompter }) {
    const location = oneLocation(args.operands);
    const { url, files, bytes, note } = await cancellableBySignal((signal) =>
      keeper.maintenance.backUp(location, { interactive: prompter !== undefined, signal }),
    );
    print([`Copied ${plural(files, 'file')} (${formatBytes(bytes)}) to ${displayUrl(url)}.`, ...(note ? [note] : [])]);
    return exitStatus.done;
  },
};
