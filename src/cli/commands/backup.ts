/** `back-up` and `restore`. */
import { displayUrl } from '../../core/doors/locations';
import { formatBytes, hasCode, LockkeeperError, plural } from '../../core/doors/support';
import { oneLocation } from '../shell/arguments';
import { exitStatus, yesOption, type Command } from '../shell/command';
import { print, showingProgress } from '../shell/output';
import { cancellableBySignal } from '../shell/signals';
import { confirmed } from './mend';

export const backUpCommand: Command = {
  name: 'back-up',
  synopsis: '[--to LOCATION] [--verify] LOCATION',
  summary: "Copy .bzr, and a shared repository's branches, to the next free backup.bzr.~N~, while holding the locks.",
  options: {
    to: { value: 'LOCATION', help: 'Make or update a mirror there instead, which Breezy can open' },
    verify: { help: 'Verify the packs on a server that are not copied too, which downloads them' },
  },

  async run(args, { keeper: { maintenance }, interactive }) {
    const [location, to] = [oneLocation(args.operands), args.text('to')];
    const verify = args.has('verify') || undefined;
    const { url, files, bytes, note } = await cancellableBySignal((signal) =>
      showingProgress((onProgress) => maintenance.backUp(location, { interactive, signal, onProgress, to, verify })),
    ).catch((error: unknown) => {
      if (to !== undefined || !hasCode(error, 'read-only', 'permission-denied')) throw error;
      throw new LockkeeperError(error.code, `${error.message} Name another place with --to.`);
    });
    print([`Copied ${plural(files, 'file')} (${formatBytes(bytes)}) to ${displayUrl(url)}.`, ...(note ? [note] : [])]);
    return exitStatus.done;
  },
};

export const restoreCommand: Command = {
  name: 'restore',
  synopsis: '[--yes] BACKUP',
  summary: 'Put a backup in the place of .bzr, which is kept as .bzr.retired.N, after showing the plan.',
  options: yesOption,

  async run(args, { keeper: { maintenance }, prompter, interactive }) {
    const backup = oneLocation(args.operands);
    const plan = await showingProgress((onProgress) => maintenance.planRestore(backup, { interactive, onProgress }));
    if (!(await confirmed(plan, 'Restore', args, prompter))) return exitStatus.failed;
    const { done } = await cancellableBySignal((signal) =>
      showingProgress((onProgress) => maintenance.restore(plan, { interactive, signal, onProgress })),
    );
    print(done);
    return exitStatus.done;
  },
};
