// What taking turns costs one command, and a crowd beside plain Git and beside one flock around every command.
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadTestSupport } from '../lib/harness.mjs';
import { findProgram } from '../lib/processes.mjs';
import { root } from '../lib/project.mjs';
import { row } from './rows.mjs';
import { cliCommand } from './whole-process.mjs';

const { createGit } = loadTestSupport('git');

const CALLS = 50;
const ROUNDS = 7;
const CROWDS = [
  { workers: 8, rounds: 5 },
  { workers: 80, rounds: 1 },
];

export async function run() {
  const git = createGit();
  try {
    git.init('source');
    return [...measureOneCommand(git), ...CROWDS.flatMap((crowd) => measureCrowd(git, crowd))];
  } finally {
    rmSync(git.folder, { recursive: true, force: true });
  }
}

function measureOneCommand({ env, path }) {
  const real = findProgram('git');
  const lines = [
    `${process.execPath} -e 0`,
    ...['status -s', 'diff', 'add file.txt'].flatMap((words) => [`${real} ${words}`, `git ${words}`]),
  ];
  const timed = (line) => `start=$EPOCHREALTIME; for _ in {1..${CALLS}}; do ${line}; done; echo $start $EPOCHREALTIME`;
  const script = `for _ in {1..${ROUNDS}}; do ${lines.map(timed).join('; ')}; done`;
  const [program, ...words] = cliCommand('run', '--', 'bash', '-c', script);
  const spans = execFileSync(program, words, { env, cwd: path('source'), encoding: 'utf8' })
    .trim()
    .split('\n');
  const times = spans.map((span) => span.split(' ').reduce((start, end) => (1000 * (end - start)) / CALLS));
  const [node, ...rest] = lines.map((_, place) =>
    Math.min(...times.filter((_time, at) => at % lines.length === place)),
  );
  return [
    ['reader', 10],
    ['reader that is kept off the index', 10],
    ['writer', 3],
  ].map(([name, part], place) => {
    const extra = rest[2 * place + 1] - rest[2 * place];
    const ours = `${extra.toFixed(1)} ms more than plain Git (a Node start: ${node.toFixed(0)} ms)`;
    return row(`Turns: a ${name}, best of ${ROUNDS}`, ours, `1/${part} of a Node start`, extra <= node / part);
  });
}

function measureCrowd(git, { workers, rounds }) {
  const flocked = git.path('flocked');
  mkdirSync(flocked, { recursive: true });
  // With -o, a gc in the background does not keep the lock.
  writeFileSync(join(flocked, 'git'), `#!/bin/sh\nexec flock -o ${flocked}/lock ${findProgram('git')} "$@"\n`, {
    mode: 0o755,
  });
  const ways = { plain: [], flock: ['env', `PATH=${flocked}:${git.env.PATH}`], ours: cliCommand('run', '--') };
  const [plain, flock, ours] = Object.entries(ways).map(([name, prefix]) => {
    const clone = git.path(`${name}-${workers}`);
    git.run('', 'clone', 'source', clone);
    const [program, ...words] = [
      ...prefix,
      process.execPath,
      join(root, 'test/support/crowd.mjs'),
      clone,
      1,
      0,
      workers,
      rounds,
    ].map(String);
    const started = performance.now();
    const done = JSON.parse(execFileSync(program, words, { env: git.env, maxBuffer: Infinity }));
    const seconds = (performance.now() - started) / 1000;
    const failed = done.filter(({ outcome }) => outcome !== 'ok').length;
    return { seconds, failed, text: `${failed} of ${done.length} failed, ${seconds.toFixed(1)} s` };
  });
  const name = `Turns: ${workers} workers`;
  const ratio = ours.seconds / flock.seconds;
  return [
    row(`${name}, plain Git`, plain.text),
    row(`${name}, one flock`, flock.text),
    row(
      `${name}, run`,
      `${ours.text} (${ratio.toFixed(2)}× flock)`,
      'none failed, within 1.5×',
      ours.failed === 0 && ratio <= 1.5,
    ),
  ];
}
