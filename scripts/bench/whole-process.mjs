// The time and peak memory of a program that lists locks as JSON.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { root } from '../lib/project.mjs';

export const PYTHON = '/usr/bin/python3';

export const listCommand = (location) => [
  process.execPath,
  join(root, 'dist/cli.js'),
  'list',
  '--recursive',
  '--json',
  location,
];

export function measure(command, env) {
  const report = execFileSync(PYTHON, [join(root, 'scripts/bench/measure-process.py'), ...command], { env });
  const { output, seconds, megabytes } = JSON.parse(report);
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
