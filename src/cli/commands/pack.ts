import { displayUrl } from '../../core/doors/locations';
import { oneLocation } from '../shell/arguments';
import { exitStatus, yesOption, type Command } from '../shell/command';
import { keepHeapSmall } from '../shell/heap';
import { print, showingProgress } from '../shell/output';
import { cancellableBySignal } from '../shell/signals';
import { describeReport } from './check';
import { confirmed, reportEmpty } from './mend';

export const packCommand: Command = {
  name: 'pack',
  synopsis: '[--yes] [--auto] LOCATION',
  summary: "Combine a sound Bazaar repository's packs into one, without brz. Commits can go on meanwhile.",
  options: { ...yesOption, auto: { help: "Combine only what Breezy's autopack would, if that is due" } },

  async run(args, { keeper: { maintenance }, prompter, interactive }) {
    const auto = args.has('auto');
    await keepHeapSmall({ growthPercent: 70 });
    const plan = await showingProgress((onProgress) =>
      maintenance.planPack(oneLocation(args.operands), { interactive, onProgress, auto }),
    );
    const why = auto ? 'Packing is not due in' : 'There is nothing to combine or compress in';
    if (plan.steps.length === 0) return reportEmpty(plan, `${why} ${displayUrl(plan.repository)}.`);
    if (!(await confirmed(plan, 'Pack', args, prompter))) return exitStatus.failed;
    const { done, report } = await cancellableBySignal((signal) =>
      showingProgress((onProgress) => maintenance.pack(plan, { interactive, signal, onProgress })),
    );
    print([...done, ...(report.ok ? [] : describeReport(report))]);
    return report.ok ? exitStatus.done : exitStatus.failed;
  },
};
