// Node's own runner gives every file the same environment, and so cannot mix two editors with the other tests.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, sep } from 'node:path';
import { root } from '../lib/project.mjs';

/** Tests often wait for a server, so one more than the cores keeps them busy. */
const AT_ONCE = Math.min(availableParallelism() + 1, 8);
const EDITORS_AT_ONCE = Math.ceil(AT_ONCE / 2);
/** A safety net for a file that hangs. */
const PATIENCE_MS = 15 * 60_000;

/** Those whose path contains one of the patterns, or all. */
export function findTestFiles(patterns) {
  const files = readdirSync(join(root, 'test'), { recursive: true })
    .map((path) => `test/${path.replaceAll(sep, '/')}`)
    .filter((path) => path.endsWith('.test.ts'))
    .filter((path) => patterns.length === 0 || patterns.some((pattern) => path.includes(pattern)));
  if (files.length === 0) throw new Error(`No test file matches: ${patterns.join(' ') || '*.test.ts'}`);
  return files.sort();
}

async function runFile({ file, editor }) {
  const started = Date.now();
  const child = spawn(process.execPath, ['--import', 'tsx', '--test-reporter=spec', file], {
    cwd: root,
    env: { ...process.env, LOCKKEEPER_EDITOR: editor },
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: PATIENCE_MS,
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text));
  const [status] = await once(child, 'close');

  const name = editor ? `${file} in VS Code ${editor}` : file;
  const count = (kind) => Number(new RegExp(`^ℹ ${kind} (\\d+)$`, 'm').exec(output)?.[1] ?? 0);
  const failed = count('fail') + count('cancelled') || Number(status !== 0);
  console.log(
    `-- ${name} (${Math.round((Date.now() - started) / 1000)} s)\n${output.replace(/^ℹ \w+ [\d.]+\n/gm, '')}`,
  );
  const details = output.split('✖ failing tests:')[1] ?? output.slice(-2000);
  return { name, passed: count('pass'), failed, skipped: count('skipped'), details };
}

/** Runs each `{ file, editor }` in a process of its own, in the order given. It throws if any test fails. */
export async function runTestFiles(jobs) {
  const waiting = [...jobs];
  const results = [];
  const work = async (_, slot) => {
    for (;;) {
      const next = waiting.findIndex(({ editor }) => !editor || slot < EDITORS_AT_ONCE);
      if (next < 0) return;
      results.push(await runFile(waiting.splice(next, 1)[0]));
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));

  const total = (field) => results.reduce((sum, result) => sum + result[field], 0);
  const failing = results.filter(({ failed }) => failed > 0);
  // Again at the end, since a long log is often cut to its last lines.
  for (const { name, details } of failing) console.log(`-- Failed: ${name}\n${details.trim()}\n`);
  console.log(`${total('passed')} passed, ${total('failed')} failed, ${total('skipped')} skipped`);
  if (failing.length > 0) throw new Error(`failed in ${failing.map(({ name }) => name).join(', ')}`);
}
