// File locks on a real Gitea, 50 ms away, beside git-lfs.
import assert from 'node:assert/strict';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as delay } from 'node:timers/promises';
import { loadCore, loadTestSupport } from '../lib/harness.mjs';
import { installCondaTools } from '../test/conda-tools.mjs';
import { row } from './rows.mjs';
import { cliCommand, measuredCommand, PYTHON } from './whole-process.mjs';

const { Lockkeeper } = loadCore('lockkeeper');
const { scratchFolder, writeFiles } = loadTestSupport('scratch');
const { GAME_FILES, needsGitea, passwordOf, startGitea } = loadTestSupport('servers/gitea');
const { run: runProgram } = loadTestSupport('servers/gitea-clone');
const { startRelay } = loadTestSupport('servers/relay');

const RUNS = 3;
const pathOf = (index) => `art/level-${index % 50}/texture-${index}.psd`;
const pathsUpTo = (count) => Array.from({ length: count }, (_, index) => pathOf(index));

/** Taking thousands by HTTP would last minutes. A path that is locked already stays as it is. */
const INSERT_LOCKS = `
import json, sqlite3, sys
with sqlite3.connect(sys.argv[1], timeout=60) as database:
    [repository, owner], = database.execute("select id, owner_id from repository")
    locked = {path for path, in database.execute("select path from lfs_lock")}
    rows = [(repository, owner, path) for path in json.load(open(sys.argv[2])) if path not in locked]
    database.executemany("insert into lfs_lock (repo_id, owner_id, path, created) values (?, ?, ?, datetime())", rows)`;

export async function run() {
  await installCondaTools(['lfs']);
  const { skip } = needsGitea();
  if (skip) return [row('File locks', `not measured: ${skip}`)];
  const gitea = await startGitea();
  const relay = await startRelay(gitea.port, { roundTripMs: 50 });
  try {
    const scene = await setUp(gitea, relay);
    return [...(await measureRefresh(scene)), await measureBreak(scene), ...(await measureMany(scene))];
  } finally {
    await Promise.all([relay.stop(), gitea.stop()]);
  }
}

async function setUp(gitea, relay) {
  const files = { ...GAME_FILES, ...Object.fromEntries(pathsUpTo(100).map((path) => [path, path])) };
  const repository = await gitea.createRepository({ files });
  const bo = await repository.clone('bo');
  const far = `http://127.0.0.1:${relay.port}`;
  await bo.git('remote', 'set-url', 'origin', repository.remotes.http.replace(gitea.url, far));
  bo.storePassword(passwordOf('bo'), far);
  // git-lfs learns at its first request that the server wants a login, and remembers it.
  await bo.locks();

  async function fillTo(count) {
    const folder = writeFiles(scratchFolder(), { paths: JSON.stringify(pathsUpTo(count)) });
    await runProgram(PYTHON, ['-c', INSERT_LOCKS, gitea.database, `${folder}/paths`]);
  }

  /** The relay is in this process, so nothing may block it. */
  async function measure(command) {
    const [program, ...args] = measuredCommand(command);
    let figures;
    const requests = await gitea.requestsDuring(async () => {
      figures = JSON.parse(await runProgram(program, args, { cwd: bo.folder, env: bo.env }));
    });
    return { ...figures, requests: requests.length };
  }

  /** As the editor does: one open tree, which has been listed before. */
  async function refreshing(work) {
    const network = () => ({ timeoutMs: 120_000 });
    const keeper = new Lockkeeper({ environment: bo.env, isTrusted: () => true, network });
    const tree = await keeper.fileLocks.open(bo.folder);
    await tree.list({});
    return work(() => tree.list({})).finally(() => keeper.close());
  }
  return { gitea, repository, fillTo, measure, refreshing };
}

const brief = ({ seconds, requests }) => `${seconds.toFixed(1)} s, ${requests} requests`;

/** They take turns, and the fastest run of each counts. */
async function bestOf(commands, measureOne) {
  const best = [];
  for (let round = 0; round < RUNS; round++) {
    for (const [index, command] of commands.entries()) {
      const figures = await measureOne(command);
      if (!(best[index]?.seconds < figures.seconds)) best[index] = figures;
    }
  }
  return best;
}

async function measureRefresh({ gitea, fillTo, measure, refreshing }) {
  await fillTo(2000);
  const { length } = await refreshing((refresh) =>
    gitea.requestsDuring(async () => assert.equal((await refresh()).length, 2000)),
  );
  const [ours, theirs] = await bestOf([cliCommand('files', '--json'), ['git', 'lfs', 'locks', '--json']], measure);
  return [
    row('File locks: requests for a refresh of 2,000', length, '1', length === 1),
    row(`File locks: listing 2,000, best of ${RUNS}`, `${brief(ours)} (git-lfs: ${brief(theirs)})`),
  ];
}

async function measureBreak({ repository, fillTo, measure }) {
  const paths = pathsUpTo(100);
  const commands = [cliCommand('unlock', '--force', '--yes', ...paths), ['git', 'lfs', 'unlock', '--force', ...paths]];
  const [ours, theirs] = await bestOf(commands, async (command) => {
    await fillTo(2000);
    const figures = await measure(command);
    assert.equal((await repository.locks()).length, 1900);
    return figures;
  });
  const ratio = theirs.seconds / ours.seconds;
  const text = `${brief(ours)} (git-lfs: ${brief(theirs)}): ${ratio.toFixed(1)}×`;
  return row(`File locks: breaking 100 of 2,000, best of ${RUNS}`, text, '4× git-lfs', ratio >= 4);
}

async function measureMany({ fillTo, measure, refreshing }) {
  await fillTo(20_000);
  const { output, megabytes } = await measure(cliCommand('files', '--json', '--timeout', '120'));
  assert.equal(JSON.parse(output).files.length, 20_000);
  const theirs = await measure(['git', 'lfs', 'locks', '--json']);
  const stall = await refreshing(async (refresh) => {
    const stalls = monitorEventLoopDelay({ resolution: 1 });
    stalls.enable();
    assert.equal((await refresh()).length, 20_000);
    // A stall is recorded by the timer that it has delayed.
    await delay(20);
    stalls.disable();
    return stalls.max / 1e6;
  });
  const memory = `${megabytes.toFixed(0)} MB (git-lfs: ${theirs.megabytes.toFixed(0)} MB)`;
  return [
    row('File locks: peak memory for 20,000', memory, 'under 150 MB', megabytes < 150),
    row('File locks: longest stall in a refresh of 20,000', `${stall.toFixed(0)} ms`, 'under 50 ms', stall < 50),
  ];
}
