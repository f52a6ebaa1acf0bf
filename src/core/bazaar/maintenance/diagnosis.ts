/** What an examination means: the findings of a check, and the mends that answer them. Nothing here reads. */
import { inertLine } from '../../support/safe-text';
import type { Mend } from './mend';
import type { Choice, BazaarFinding } from './report';

export interface Diagnosis {
  readonly findings: readonly BazaarFinding[];
  /** In the order in which they must be made. */
  readonly mends: readonly Mend[];
  readonly choices?: readonly Choice[];
}

export function finding(
  code: BazaarFinding['code'],
  severity: BazaarFinding['severity'],
  message: string,
  repairable = false,
): BazaarFinding {
  return {
    code,
    severity,
    message: inertLine(message),
    repairable,
    offer: repairable ? 'repair' : offerFor(code, severity),
  };
}

function offerFor(code: BazaarFinding['code'], severity: BazaarFinding['severity']): BazaarFinding['offer'] {
  // Where a branch's place is in doubt, Repair asks.
  if (severity === 'error') return /^(tip|history)-/.test(code) ? 'repair' : undefined;
  if (code === 'pack-due') return 'pack';
  // Unlisted packs may hold work, so Clean Up keeps them.
  return severity === 'warning' && !code.startsWith('unlisted-') ? 'cleanUp' : undefined;
}

export function combine(diagnoses: readonly Diagnosis[]): Required<Diagnosis> {
  return {
    findings: diagnoses.flatMap(({ findings }) => findings),
    mends: diagnoses.flatMap(({ mends }) => mends),
    choices: diagnoses.flatMap(({ choices = [] }) => choices),
  };
}
