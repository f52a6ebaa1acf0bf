import assert from 'node:assert/strict';
import { runCli } from './cli';
import { scratchFolder, writeFiles } from './scratch';

/** A HOME whose ssh config takes any new host key, and a heap of 256 MB. */
export function smallHeap(files = {}) {
  const HOME = writeFiles(scratchFolder(), { '.ssh/config': 'StrictHostKeyChecking accept-new\n', ...files });
  return { env: { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1', HOME, NODE_OPTIONS: '--max-old-space-size=256' } };
}

/** Runs a command with `--json`. A process that runs out of memory, or is ended for taking too long, fails the test. */
export async function jsonOf(command, args, place = smallHeap()) {
  const { status, signal, stdout, stderr } = await runCli([command, '--json', '--ssh=builtin', ...args], place);
  assert.equal(signal, null, stderr);
  return { status, ...JSON.parse(stdout) };
}

/** The files of a Bazaar branch, and of its lock if `info` is given. */
export function branchFiles(name, { info, ...files } = {}) {
  const all = {
    'branch-format': 'Bazaar-NG meta directory, format 1\n',
    'branch/format': 'Bazaar Branch Format 7 (needs bzr 1.6)\n',
    'branch/lock/': '',
    ...(info !== undefined && { 'branch/lock/held/info': info }),
    ...files,
  };
  return Object.fromEntries(Object.entries(all).map(([path, content]) => [`${name}/.bzr/${path}`, content]));
}

export function gitFiles(directory, files = {}) {
  const all = { HEAD: 'ref: refs/heads/main\n', 'objects/': '', 'refs/': '', ...files };
  return Object.fromEntries(Object.entries(all).map(([path, content]) => [`${directory}/${path}`, content]));
}
