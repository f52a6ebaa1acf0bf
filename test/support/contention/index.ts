// Processes of ours and of Breezy's add to one counter under one lock, while others try to break locks that are gone.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { python } from '../brz';
import { scratchFolder, writeFiles } from '../scratch';

const programs = {
  ours: [process.execPath, '--import', 'tsx', join(__dirname, 'contender.ts')],
  breezy: [python, join(__dirname, 'contender.py')],
};
const TAKERS = ['ours', 'ours', 'breezy', 'breezy'];
const BREAKERS = ['ours', 'breezy'];

/** `urlOf(path)` says how the contenders reach a local path. */
export async function contend(acquisitions, env, urlOf) {
  const folder = writeFiles(scratchFolder(), { 'lock/': '', counter: '0' });
  const counter = join(folder, 'counter');
  const start = (side, ...args) => {
    const [program, ...prefix] = programs[side];
    const child = spawn(program, [...prefix, urlOf(folder), ...args], { env, stdio: ['pipe', 'pipe', 'pipe', 'pipe'] });
    const result = Promise.all([once(child, 'exit'), text(child.stdout), text(child.stderr)]).then(
      ([[status], output, errors]) => {
        if (status !== 0) throw new Error(`A contender (${side}, ${args[0]}) failed: ${errors}`);
        return JSON.parse(output);
      },
    );
    return { child, result, ready: Promise.race([once(child.stdio[3], 'data'), result]) };
  };

  const takers = TAKERS.map((side) => start(side, 'take', counter, String(acquisitions / TAKERS.length)));
  const breakers = BREAKERS.map((side) => start(side, 'break'));
  const everyone = [...takers, ...breakers];
  try {
    // Otherwise the first to start could finish alone.
    await Promise.all(everyone.map(({ ready }) => ready));
    for (const { child } of takers) child.stdin.end();
    const taken = await Promise.all(takers.map(({ result }) => result));
    for (const { child } of breakers) child.stdin.end();
    const tried = await Promise.all(breakers.map(({ result }) => result));
    const sum = (results, field) => results.reduce((total, result) => total + result[field], 0);
    return {
      lostUpdates: acquisitions - Number(readFileSync(counter, 'utf8')),
      litter: readdirSync(join(folder, 'lock')),
      refusals: sum(taken, 'refusals'),
      staleBreaks: sum(tried, 'tries'),
      wrongBreaks: sum(tried, 'broken'),
    };
  } finally {
    for (const { child } of everyone) child.kill('SIGKILL');
  }
}
