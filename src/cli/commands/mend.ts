/** The commands that change a repository: `repair` and `clean-up`. */
import { displayUrl, parseLocation } from '../../core/doors/locations';
import type { Plan } from '../../core/doors/maintenance';
import { LockkeeperError, printable, type Prompter } from '../../core/doors/support';
import { oneLocation, quoteArgument } from '../shell/arguments';
import { exitStatus, yesOption, type Arguments, type Command } from '../shell/command';
import { print, showingProgress, warn } from '../shell/output';
import { cancellableBySignal } from '../shell/signals';
import { describeReport } from './check';

export async function confirmed(
  { repository, steps, obstacles, warnsFirst }: Plan,
  action: string,
  args: Arguments,
  prompter: Prompter | undefined,
): Promise<boolean> {
  const title = `The plan for ${displayUrl(repository)}:`;
  const lines = (warnsFirst ? [...obstacles, ...steps] : [...steps, ...obstacles]).map(
    (line) => `  ${printable(line, 8000)}`,
  );
  if (prompter && !args.has('yes')) return prompter.confirm(title, lines.join('\n'), action);
  print([title, ...lines]);
  if (!args.has('yes')) warn('Nothing was changed. There is no terminal to confirm at: add --yes.');
  return args.has('yes');
}

/** For a plan with no steps. Gives the exit status. */
export function reportEmpty({ obstacles }: Plan, ifSound: string, ifHindered = 'Nothing was changed.'): number {
  obstacles.forEach(warn);
  print([obstacles.length > 0 ? ifHindered : ifSound]);
  return obstacles.length > 0 ? exitStatus.failed : exitStatus.done;
}

/** The branch that has the revision among its candidates. Of several, the one that was named. */
function branchOffered({ choices = [], location }: Plan, tip: string, given: string): string {
  const { branch: name } = parseLocation(given);
  const named = name === undefined ? location : `${location},branch=${encodeURIComponent(name)}`;
  const branches = choices
    .filter(({ candidates }) => candidates.some(({ revision }) => revision === tip))
    .map(({ branch }) => branch);
  const branch = branches.length === 1 ? branches[0] : branches.find((each) => each === named);
  if (branch !== undefined) return branch;
  throw new LockkeeperError(
    'not-found',
    branches.length === 0
      ? `No branch waits for a choice that includes ${quoteArgument(tip)}, so nothing was changed. Repair without --tip lists the candidates.`
      : `Several branches could go on at ${quoteArgument(tip)}, so nothing was changed. Give the one that you mean as the location.`,
  );
}

export const repairCommand: Command = {
  name: 'repair',
  synopsis: '[--yes] [--tip REVISION-ID] LOCATION',
  summary: 'Mend what can be mended safely in the whole repository, after showing the plan. It deletes nothing.',
  options: {
    ...yesOption,
    tip: { value: 'REVISION-ID', help: 'Where a branch goes on, from the candidates that Repair lists' },
  },

  async run(args, { keeper: { maintenance }, prompter, interactive }) {
    const location = oneLocation(args.operands);
    const planWith = (tips?: Record<string, string>): Promise<Plan> =>
      showingProgress((onProgress) => maintenance.planRepair(location, { interactive, onProgress, tips }));
    const tip = args.text('tip');
    const plan = await planWith(
      tip === undefined ? undefined : { [branchOffered(await planWith(), tip, location)]: tip },
    );
    for (const { branch } of plan.choices ?? [])
      warn(`To choose where a branch goes on, run "lockkeeper repair --tip REVISION-ID ${branch}".`);
    if (plan.steps.length === 0)
      return reportEmpty(plan, `No damage found in ${displayUrl(plan.repository)}. There is nothing to repair.`);
    if (!(await confirmed(plan, 'Repair', args, prompter))) return exitStatus.failed;
    const {
      savedIn,
      report,
      unexamined = [],
    } = await cancellableBySignal((signal) => maintenance.repair(plan, { interactive, signal }));
    print([
      savedIn ? `Done. What was replaced is kept in ${displayUrl(savedIn)}.` : 'Done.',
      ...describeReport(report),
    ]);
    return report.ok && unexamined.length === 0 ? exitStatus.done : exitStatus.failed;
  },
};

export const cleanUpCommand: Command = {
  name: 'clean-up',
  synopsis: '[--yes] LOCATION',
  summary: 'Delete obsolete packs, old uploads and old lock litter from a sound repository.',
  options: yesOption,

  async run(args, { keeper: { maintenance }, prompter, interactive }) {
    const plan = await showingProgress((onProgress) =>
      maintenance.planCleanUp(oneLocation(args.operands), { interactive, onProgress }),
    );
    if (plan.steps.length === 0) return reportEmpty(plan, 'Nothing was deleted.', 'Nothing was deleted.');
    if (!(await confirmed(plan, 'Delete them', args, prompter))) return exitStatus.failed;
    print((await cancellableBySignal((signal) => maintenance.cleanUp(plan, { interactive, signal }))).done);
    return exitStatus.done;
  },
};
