import { commands, l10n } from 'vscode';
import { lastSegment } from '../../core/doors/locations';
import { hasCode } from '../../core/doors/support';
import { withTarget, type Command, type CommandTable, type Target } from '../commands/command';
import { admit } from '../commands/progress';
import type { Context } from '../state/context';
import { backUp, mirror, restore } from './backup';
import { push, sprout } from './branching';
import { checkPlace, placeToCheck } from './check';
import { pack, packWithBrz } from './pack';
import { carryOut } from './planned';
import { repositoryTarget } from './target';
import { typeFromReport } from './type-command';

function repair(context: Context, location: string): Promise<void> {
  const { maintenance } = context.keeper;
  const name = lastSegment(location);
  return carryOut(context, location, {
    plan: (options) => maintenance.planRepair(location, options),
    apply: (plan, options) => maintenance.repair(plan, options),
    question: l10n.t('Repair the repository of {0}?', name),
    button: l10n.t('Repair'),
    working: l10n.t('Repairing {0}', name),
    nothingToDo: l10n.t('There is nothing to repair in {0}.', name),
  });
}

function cleanUp(context: Context, location: string): Promise<void> {
  const { maintenance } = context.keeper;
  const name = lastSegment(location);
  return carryOut(context, location, {
    plan: (options) => maintenance.planCleanUp(location, options),
    apply: (plan, options) => maintenance.cleanUp(plan, options),
    question: l10n.t('Delete these leftovers of {0} for good?', name),
    button: l10n.t('Clean Up'),
    working: l10n.t('Cleaning up {0}', name),
    nothingToDo: l10n.t('There is nothing to clean up in {0}.', name),
  });
}

function command(target: Target<string>, run: (context: Context, location: string) => Promise<void>): Command {
  return withTarget(target, async (context, given) => {
    try {
      await run(context, await admit(context, given));
    } catch (error) {
      if (!hasCode(error, 'lock-contention')) throw error;
      context.messages.warn(error.message, {
        [l10n.t('Show Locks')]: () => commands.executeCommand('lockkeeper.showLocks'),
      });
    }
  });
}

const placeToBackUp = repositoryTarget(l10n.t('Choose the place to back up'));
const placeToPack = repositoryTarget(l10n.t('Choose the repository to pack'));

export const maintenanceCommands: CommandTable = {
  checkRepository: command(placeToCheck, checkPlace),
  typeCommand: typeFromReport,
  verifyRepository: command(
    repositoryTarget(l10n.t('Choose the repository to verify'), 'canCheck'),
    (context, location) => checkPlace(context, location, true),
  ),
  repairRepository: command(repositoryTarget(l10n.t('Choose the repository to repair')), repair),
  cleanUpRepository: command(repositoryTarget(l10n.t('Choose the repository to clean up')), cleanUp),
  backUpRepository: command(placeToBackUp, backUp),
  mirrorRepository: command(placeToBackUp, mirror),
  restoreRepository: command(repositoryTarget(l10n.t('Choose the place to restore')), restore),
  repackRepository: command(placeToPack, (context, location) => pack(context, location, false)),
  autopackRepository: command(placeToPack, (context, location) => pack(context, location, true)),
  packRepository: command(placeToPack, packWithBrz),
  sproutBranch: command(repositoryTarget(l10n.t('Choose the branch to sprout')), sprout),
  pushBranch: command(repositoryTarget(l10n.t('Choose the branch to push')), push),
};
