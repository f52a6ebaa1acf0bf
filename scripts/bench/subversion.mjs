// Polling a working copy must cost the same however many files it has.
import { execFileSync } from 'node:child_process';
import { loadCore, loadTestSupport } from '../lib/harness.mjs';
import { row } from './rows.mjs';

const { Lockkeeper } = loadCore('lockkeeper');
const { createSvn } = loadTestSupport('svn');
const POLLS = 300;

/** Copies the record of one file. No poll looks at the files themselves, and a real checkout takes minutes. */
const GROW = `
import sqlite3, sys
c = sqlite3.connect('.svn/wc.db')
one = c.execute("select * from nodes where local_relpath = 'notes.txt'").fetchone()
rows = [(one[0], f'file-{n}.txt', *one[2:]) for n in range(int(sys.argv[1]))]
c.executemany(f"insert into nodes values ({','.join('?' * len(one))})", rows)
c.commit()`;

export async function run() {
  const svn = createSvn({ 'notes.txt': '1\n' });
  const keeper = new Lockkeeper({ environment: svn.env });
  const sizes = [100, 100_000].map((files) => ({ files, tree: svn.checkout(`${files}`), times: [] }));
  for (const { files, tree } of sizes) execFileSync('python3', ['-c', GROW, `${files - 1}`], { cwd: tree });
  for (let count = 0; count < POLLS; count++)
    for (const { tree, times } of sizes) {
      const started = performance.now();
      const { locks, errors } = await keeper.list([tree]);
      times.push(performance.now() - started);
      if (locks.length + errors.length > 0) throw new Error(`${tree} is not free: ${JSON.stringify(errors)}`);
    }
  const [small, large] = sizes.map(({ times }) => times.sort((left, right) => left - right)[POLLS / 2]);
  const ours = `${large.toFixed(1)} ms; ${small.toFixed(1)} ms`;
  return [row('Polling a Subversion working copy of 100,000 files; of 100', ours, 'within 1.2×', large < 1.2 * small)];
}
