// Real Git commands are paused at each lock, and then killed there. `npm test` runs a sample, and `npm run fuzz` all.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import type { Lock } from '../../../src/core/index';
import { mapBounded } from '../../../src/core/support/work-queue';
import { needsCurrentTools } from '../../support/conda-tools';
import { needs } from '../../support/programs';
import { seeded } from '../../support/property';
import { ANYWHERE, IN_WORK_TREE } from '../../support/sweep/commands';
import type { Request } from '../../support/sweep/judge';
import { createTrials, lockFilesIn, type Trial } from '../../support/sweep/trial';

/** So many wait at once, each beside the others, and one look at the machine serves them all. */
const BATCH = 80;
const { seed, numRuns } = seeded(BATCH);
const isWhole = numRuns > BATCH;

/** Each command on each Git: without hooks in an ordinary repository, and with them in a kind that the seed rotates. */
function firstTrials(): Trial[] {
  return (['system', 'current'] as const).flatMap((git, turn) =>
    [...IN_WORK_TREE, ...ANYWHERE].flatMap((line, index): Trial[] => {
      const trees: Trial['layout'][] =
        git === 'current' ? ['linked', 'submodule', 'reftable'] : ['linked', 'submodule'];
      const pick = (layouts: Trial['layout'][]) => layouts[(seed + index + turn) % layouts.length];
      const trial = { git, line, passes: 0 };
      return [
        { ...trial, layout: 'ordinary', hasHooks: false },
        { ...trial, layout: pick(trees), hasHooks: true },
        ...(ANYWHERE.includes(line) ? [{ ...trial, layout: pick(['bare', 'mirror']), hasHooks: true }] : []),
      ];
    }),
  );
}

function sample(): Trial[] {
  const trials = fc.record({ trial: fc.constantFrom(...firstTrials()), passes: fc.nat(2) });
  return fc.sample(trials, { seed, numRuns, unbiased: true }).map(({ trial, passes }) => ({ ...trial, passes }));
}

function startJudge(platform: string, home: string) {
  const child = fork('test/support/sweep/judge.ts', [platform], {
    execArgv: ['--import', 'tsx'],
    env: { PATH: process.env.PATH, HOME: home },
  });
  const failed = once(child, 'exit').then(() => undefined);
  async function ask(request: Request): Promise<Lock[]> {
    child.send(request);
    return (await Promise.race([once(child, 'message'), failed]))?.[0] ?? assert.fail(`The ${platform} judge ended.`);
  }
  async function list(files: string[]): Promise<Map<string, Lock>> {
    // The innermost git directory, so that one which Git is still making is asked about too.
    const places = files.map((file) => /^.*\.git(?=\/)/.exec(file)?.[0] ?? dirname(file));
    return new Map((await ask({ list: [...new Set(places)] })).map((lock) => [fileURLToPath(lock.url), lock]));
  }
  return { platform, ask, list, close: () => child.kill() };
}

/** A `git init` or a clone has not yet made it a repository, so it has no locks to list. */
function isInUnfinished(file: string): boolean {
  const [directory] = /^.*\.git(\/(modules|worktrees)\/[^/]+)*(?=\/)/.exec(file) ?? [];
  const has = (name: string): boolean => existsSync(`${directory}/${name}`);
  return !!directory && !/\/worktrees\/[^/]+$/.test(directory) && !(has('HEAD') && has('objects') && has('refs'));
}

const skip = needs('git', 'gcc', 'lsof').skip || needsCurrentTools().skip;

test('a Git that is paused at a lock is never dead, and one that is killed there is', { skip }, async (t) => {
  const { root, start } = createTrials();
  const judges = ['linux', 'darwin'].map((platform) => startJudge(platform, root));
  t.after(() => judges.forEach((judge) => judge.close()));
  const queue = isWhole ? firstTrials() : sample();
  const faults: string[] = [];
  const counts = { pauses: 0, dead: 0, doubted: 0 };

  for (let round = 0; queue.length > 0; round++) {
    const started = await mapBounded(queue.splice(0, BATCH), 4, async (trial) => ({ trial, ...(await start(trial)) }));
    const runs = started.flatMap(({ paused, ...rest }) => (paused ? { ...rest, ...paused } : []));
    const fault = ({ trial, moment, folder }: (typeof runs)[number], what: string): void => {
      const where = `${trial.git} Git, ${trial.layout}, at ${moment}`;
      faults.push(`${trial.line} | ${what.replaceAll(folder, '')} | ${where}`);
    };
    const files = runs.flatMap(({ locks }) => locks);
    counts.pauses += runs.length;

    try {
      for (const { platform, list } of judges) {
        const listed = await list(files);
        for (const run of runs)
          for (const file of run.locks.filter((each) => existsSync(each))) {
            const verdict = listed.get(file)?.liveness ?? 'not listed';
            if (verdict === 'dead' || (verdict === 'not listed' && !isInUnfinished(file)))
              fault(run, `${file} is held, but ${verdict} on ${platform}`);
          }
      }
    } finally {
      await Promise.all(runs.map(({ kill }) => kill()));
    }

    // The platforms take turns to be last, and so to break.
    const order = round % 2 ? judges.toReversed() : judges;
    let listed = new Map<string, Lock>();
    for (const { platform, list } of order) {
      listed = await list(files);
      // Most strangers are gone in a moment.
      if ([...listed.values()].some(({ doubtedPid }) => doubtedPid !== undefined)) listed = await list(files);
      for (const run of runs)
        for (const file of run.locks.filter((each) => listed.has(each))) {
          const { liveness, reason, doubtedPid } = listed.get(file);
          if (liveness === 'dead') counts.dead++;
          // None of ours runs now. Someone else's process that cannot be looked into is a true doubt.
          else if (liveness === 'unknown' && doubtedPid !== undefined) counts.doubted++;
          else fault(run, `${file} is left, but ${liveness} on ${platform}: ${reason}`);
        }
    }

    await order[1].ask({ break: [...listed.values()] });
    await mapBounded(runs, 4, async (run) => {
      const left = lockFilesIn(run.folder);
      if (left.length > 0 && left.every(isInUnfinished)) return;
      const blocked =
        left[0] ?? /.*((\.lock|\.new|not lock).*File exists|already running).*/.exec(await run.complaints())?.[0];
      if (blocked) fault(run, `still blocked: ${blocked}`);
    });
    for (const { folder } of started) rmSync(folder, { recursive: true });
    if (isWhole) queue.push(...runs.map(({ trial }) => ({ ...trial, passes: trial.passes + 1 })));
  }

  t.diagnostic(JSON.stringify(counts));
  assert.deepEqual(faults, []);
  assert.ok(counts.pauses > BATCH / 4, 'Too few commands were paused.');
  // One stranger can cast doubt on all of a sample, which is judged in one moment.
  if (isWhole) assert.ok(counts.dead > counts.doubted, JSON.stringify(counts));
});
