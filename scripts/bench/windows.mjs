// What a look at the processes costs on Windows, as far as Wine can tell: the built thread, asked as a verdict asks it.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { setTimeout as delay } from 'node:timers/promises';
import { loadTestSupport } from '../lib/harness.mjs';
import { medianTime, row } from './rows.mjs';

const { needsWine, startWine } = loadTestSupport('wine');
const { interest } = createRequire(import.meta.url)('../../src/core/git/holder/index.ts');

const PROGRAMS = 10;
const RUNS = 9;
const PROBE = `
  const { once } = require('events');
  const worker = new (require('worker_threads').Worker)('C:/lockkeeper/windows.js');
  const ask = async (name, input) => (worker.postMessage({ name, input }), (await once(worker, 'message'))[0].answer);
  const interest = { names: ${interest.names}, files: ${interest.files}, variables: ${JSON.stringify(interest.variables)} };
  (async () => {
    const runs = [];
    while (runs.length <= ${RUNS}) {
      const started = performance.now();
      const answers = [await ask('gatherProcesses', { interest }), await ask('useOfFiles', ['C:/probe.js'])];
      runs.push({ ms: performance.now() - started, answers });
    }
    console.log(JSON.stringify(runs));
    worker.unref();
  })();`;

export async function run() {
  const name = 'Windows: a snapshot under Wine';
  if (needsWine().skip) return [row(name, 'not measured: run npm test to install Wine')];
  const endings = [];
  const wine = startWine({ after: (end) => endings.push(end) });
  try {
    const programs = ['git', 'other'].map((program) => wine.installAs(`C:\\tools\\${program}.exe`));
    for (let index = 0; index < PROGRAMS; index++) {
      const { child, stdout } = wine.start(programs[index % 2], ['-e', 'console.log(1); setInterval(() => {}, 1e6)']);
      while (!stdout() && child.exitCode === null && child.signalCode === null) await delay(25);
    }
    writeFileSync(wine.unixPath('C:\\probe.js'), PROBE);
    const [first, ...runs] = JSON.parse((await wine.node(['C:\\probe.js'])).stdout);
    for (const { answers } of runs) {
      assert.equal(answers[0].value.filter((each) => each.name === 'git' && each.inside).length, PROGRAMS / 2);
      assert.equal(answers[1].value[0].failure, undefined);
    }
    const times = runs.map(({ ms }) => ms);
    return [
      medianTime(`${name}, ${first.answers[0].value.length} processes`, times, 200),
      row(`${name}, the first, with the start of its thread`, `${Math.round(first.ms)} ms`),
    ];
  } finally {
    for (const end of endings) end();
  }
}
