import { findProgram } from '../../scripts/lib/processes.mjs';

export { findProgram };

/**
 * Options for `test` or `describe` that skip it when a program is not on PATH.
 * With CI=true that is a failure instead, so that a green run means that everything ran.
 */
export function needs(...programs) {
  const missing = programs.filter((program) => !findProgram(program));
  if (missing.length === 0) return {};
  const reason = `needs ${missing.join(' and ')} on PATH`;
  if (process.env.CI === 'true') throw new Error(`This test ${reason}, and CI=true allows no skipping.`);
  return { skip: reason };
}
