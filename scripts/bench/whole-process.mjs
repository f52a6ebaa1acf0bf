// The time and peak memory of a whole process.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { root } from '../lib/project.mjs';

export const PYTHON = '/usr/bin/python3';

export const cliCommand = (...args) => [process.execPath, join(root, 'dist/cli.js'), ...args];
export const listCommand = (location) => cliCommand('list', '--recursive', '--json', location);

/** A command that runs this one, and prints what `measureProcess` gives. */
export const measuredCommand = (command) => [PYTHON, join(root, 'scripts/bench/measure-process.py'), ...command];

/** Gives `output`, `seconds`, `cpuSeconds` and `megabytes`. Throws unless the command exits with 0. */
export function measureProcess(command, env) {
  const [program, ...args] = measuredCommand(command);
  return JSON.parse(execFileSync(program, args, { env }));
}

/** For a program that lists locks as JSON. */
export function measure(command, env) {
  const { output, seconds, megabytes } = measureProcess(command, env);
  return {
    seconds,
    megabytes,
    locks: JSON.parse(output)
      .locks.map(({ url, holder }) => `${url} ${holder.pid}`)
      .sort(),
  };
}

export function summarise(runs) {
  return {
    seconds: Math.min(...runs.map((each) => each.seconds)),
    megabytes: Math.max(...runs.map((each) => each.megabytes)),
  };
}
