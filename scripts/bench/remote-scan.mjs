// Round trips of a remote scan and of a poll, counted as (time with delay − time without) ÷ delay.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { loadCore, loadTestSupport } from '../lib/harness.mjs';
import { root } from '../lib/project.mjs';
import { makeBranches } from './fixtures.mjs';
import { listCommand } from './whole-process.mjs';

const { Lockkeeper } = loadCore('index');
const { Memo } = loadCore('support/memo');
const { createBrz, python } = loadTestSupport('brz');
const { countRoundTrips, startRelay } = loadTestSupport('servers/relay');
const { startBrzServe } = loadTestSupport('servers/smart');
const { startSshd } = loadTestSupport('servers/sshd');

const HELD = 20;

async function scan([program, ...args], env, held) {
  const { stdout } = await promisify(execFile)(program, args, { env });
  assert.equal(JSON.parse(stdout).locks.length, held);
}

async function countPoll(relay, url, env) {
  const keeper = new Lockkeeper({ environment: env });
  const pass = () => ({ call: {}, memo: new Memo(), follow: 'always' });
  const {
    sites: [{ site }],
  } = await keeper.scanner.find(url);
  const branch = await keeper.scanner.survey(site, pass());
  const repository = await keeper.scanner.survey(
    await keeper.scanner.siteOfLink('bazaar', branch.links[0], pass()),
    pass(),
  );
  const poll = async () =>
    assert.equal(
      (await Promise.all([branch, repository].map((layout) => layout.readLocks(pass(), assert.fail)))).flat().length,
      1,
    );
  return countRoundTrips(relay, poll).finally(() => keeper.close());
}

export async function run() {
  const sshd = await startSshd();
  const { folder, env } = createBrz(sshd.env);
  const served = await startBrzServe(folder, env);
  makeBranches(join(folder, '20'), 20, { held: 2 });
  for (const count of [200, 2000]) makeBranches(join(folder, String(count)), count, { held: HELD });

  const rows = [];
  for (const scheme of ['sftp', 'bzr+ssh', 'bzr']) {
    const relay = await startRelay(scheme === 'bzr' ? served.port : sshd.port);
    const url = (path) =>
      scheme === 'bzr' ? served.url(path, relay.port) : sshd.url(scheme, join(folder, path), relay.port);
    const ours = (path) => countRoundTrips(relay, () => scan(listCommand(url(path)), env, HELD));
    const [small, large] = [await ours('200'), await ours('2000')];
    const mostOpen = relay.mostOpen;
    const breezy = await countRoundTrips(
      relay,
      () => scan([python, join(root, 'scripts/bench/breezy-scan.py'), url('20')], env, 2),
      { runs: 1, delayMs: 20 },
    );
    const poll = await countPoll(relay, url('200/group-0/branch-0'), env);
    rows.push(
      {
        name: `${scheme}: round trips to scan 200 branches`,
        ours: `${small}`,
        breezy: `${breezy} for 20`,
        target: 'at most 45',
        met: small <= 45,
      },
      {
        name: `${scheme}: round trips to scan 2,000 branches`,
        ours: `${large}`,
        target: `at most ${2 * small}`,
        met: large <= 2 * small,
      },
      { name: `${scheme}: round trips to poll a locked branch`, ours: `${poll}`, target: 'at most 3', met: poll <= 3 },
      { name: `${scheme}: most connections at once`, ours: `${mostOpen}`, target: 'at most 4', met: mostOpen <= 4 },
    );
    await relay.stop();
  }
  await Promise.all([sshd.stop(), served.stop()]);
  return rows;
}
