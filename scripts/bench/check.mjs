// Bytes, round trips and memory of a repository check over an open SFTP connection.
// Committing 100,000 revisions would take hours. A check never reads what the packs hold, so here Breezy's BTreeBuilder
// writes full revision indices beside small pack files that are well formed and hold no revisions.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { loadCore, loadTestSupport } from '../lib/harness.mjs';

const { packDistribution } = loadCore('bazaar/packs/autopack');
const { Lockkeeper } = loadCore('index');
const { limits } = loadCore('support/limits');
const { createBrz } = loadTestSupport('brz');
const { countRoundTrips, startRelay } = loadTestSupport('servers/relay');
const { startSshd } = loadTestSupport('servers/sshd');

const MB = 1e6;
const MEMORY_BYTES = limits.indexCacheBytes + 100 * MB;

// Fills the shared repository at the first argument with packs of the given sizes, oldest first.
// The branches `largest` and `smallest` get their tips in the first pack and in the last.
const FILL = `
import hashlib
from breezy.bzr.btree_index import BTreeBuilder
root, sizes = sys.argv[1], [int(size) for size in sys.argv[2:]]
digest = lambda text: hashlib.md5(text.encode()).hexdigest()
revision = lambda n: ('bo@example.test-%d-%s' % (20200101000000 + 977 * n, digest(str(n))[:16])).encode()
def write(path, data):
    with open(root + '/' + path, 'wb') as file: return file.write(data)
names, done = BTreeBuilder(), 0
for size in sizes:
    name = digest('pack %d' % done)
    revisions = BTreeBuilder(reference_lists=1, spill_at=10 ** 6)
    for n in range(done, done + size):
        place = b'%d %d %d %d' % (42 + n // 200 * 31337, 31337, n % 200 * 411, n % 200 * 411 + 411)
        revisions.add_node((revision(n),), place, ([(revision(n - 1),)] if n else [],))
    done += size
    indices = dict(rix=revisions, iix=BTreeBuilder(1), tix=BTreeBuilder(1, 2), six=BTreeBuilder(), cix=BTreeBuilder())
    lengths = [write('.bzr/repository/indices/%s.%s' % (name, suffix), each.finish().read()) for suffix, each in indices.items()]
    write('.bzr/repository/packs/%s.pack' % name, b'Bazaar pack format 1 (introduced in 0.18)\\nE')
    names.add_node((name.encode(),), ' '.join(map(str, lengths)).encode())
write('.bzr/repository/pack-names', names.finish().read())
for name, count in [('largest', sizes[0]), ('smallest', done)]:
    write(name + '/.bzr/branch/last-revision', b'%d %s\\n' % (count, revision(count - 1)))`;

async function makeRepository(brz, name, sizes) {
  await brz.run(['init-shared-repository', '--no-trees', name]);
  for (const branch of ['largest', 'smallest']) await brz.init(`${name}/${branch}`);
  await brz.script(FILL, join(brz.folder, name), ...sizes.map(String));
}

async function measure(label, relay, url, env, sizes) {
  const keeper = new Lockkeeper({ environment: env });
  const expected = { ok: true, packs: sizes.length, revisions: sizes.reduce((sum, size) => sum + size) };
  async function check() {
    const { ok, packs, revisions } = await keeper.maintenance.check(url);
    assert.deepEqual({ ok, packs, revisions }, expected);
  }
  try {
    await (await keeper.connector.open(url)).has('.bzr');
    const before = { bytes: relay.bytesDown, memory: process.memoryUsage.rss() };
    await check();
    const bytes = relay.bytesDown - before.bytes;
    // The peak of the whole process, which holds the relay too, so this errs on the high side.
    const memory = process.resourceUsage().maxRSS * 1024 - before.memory;
    const trips = await countRoundTrips(relay, check, { runs: 2, delayMs: 100 });
    const megabytes = (count, digits = 0) => `${(count / MB).toFixed(digits)} MB`;
    return [
      { name: `${label}: bytes read`, ours: megabytes(bytes, 2), target: 'under 1 MB', met: bytes < MB },
      { name: `${label}: round trips`, ours: `${trips}`, target: 'at most 30', met: trips <= 30 },
      {
        name: `${label}: added memory`,
        ours: megabytes(memory),
        target: `at most ${megabytes(MEMORY_BYTES)}`,
        met: memory <= MEMORY_BYTES,
      },
    ];
  } finally {
    await keeper.close();
  }
}

export async function run() {
  const sshd = await startSshd();
  const relay = await startRelay(sshd.port);
  try {
    const brz = createBrz(sshd.env);
    // 99,999 revisions is the most packs that Breezy leaves alone at this size.
    const sizes = { packed: [100_000], spread: packDistribution(99_999) };
    await Promise.all(Object.keys(sizes).map((name) => makeRepository(brz, name, sizes[name])));
    const rows = [];
    for (const [label, name, branch] of [
      ['check 100,000 revisions in 1 pack', 'packed', 'largest'],
      ['check 99,999 in 45 packs, tip in the largest', 'spread', 'largest'],
      ['check 99,999 in 45 packs, tip in the smallest', 'spread', 'smallest'],
    ]) {
      const url = sshd.url('sftp', join(brz.folder, name, branch), relay.port);
      rows.push(...(await measure(label, relay, url, brz.env, sizes[name])));
    }
    return rows;
  } finally {
    await Promise.all([relay.stop(), sshd.stop()]);
  }
}
