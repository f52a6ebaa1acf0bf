/** What an examination means: the findings of a check, and the mends that answer them. Nothing here reads. */
import { inertLine } from '../../support/safe-text';
import type { Mend } from './mend';
import type { Choice, Finding } from './report';

export interface Diagnosis {
  readonly findings: readonly Finding[];
  /** In the order in which they must be made. */
  readonly mends: readonly Mend[];
  readonly choices?: readonly Choice[];
}

export function finding(
  code: Finding['code'],
  severity: Finding['severity'],
  message: string,
  repairable = false,
): Finding {
  return { code, severity, message: inertLine(message), repairable };
}

export function combine(diagnoses: readonly Diagnosis[]): Required<Diagnosis> {
  return {
    findings: diagnoses.flatMap(({ findings }) => findings),
    mends: diagnoses.flatMap(({ mends }) => mends),
    choices: diagnoses.flatMap(({ choices = [] }) => choices),
  };
}
