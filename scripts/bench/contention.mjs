// Two processes of ours and two of Breezy's take one lock 10,000 times, while one of each tries to break stale views of it.
import { loadTestSupport } from '../lib/harness.mjs';

const { createBrz } = loadTestSupport('brz');
const { contend } = loadTestSupport('contention/index');
const { startSshd } = loadTestSupport('servers/sshd');

const ACQUISITIONS = 10_000;

async function measure(where, env, urlOf) {
  const started = performance.now();
  const { lostUpdates, litter, refusals, staleBreaks, wrongBreaks } = await contend(ACQUISITIONS, env, urlOf);
  const seconds = Math.round((performance.now() - started) / 1000);
  return {
    name: `10,000 acquisitions against Breezy, ${where}`,
    ours: `${lostUpdates} lost, ${litter.length} left over, ${wrongBreaks} of ${staleBreaks} stale breaks made (${refusals} refusals, ${seconds} s)`,
    target: 'none',
    met: lostUpdates === 0 && litter.length === 0 && wrongBreaks === 0,
  };
}

export async function run() {
  const sshd = await startSshd();
  try {
    return [
      await measure('local', createBrz().env, (path) => `file://${path}`),
      await measure('sftp', createBrz(sshd.env).env, (path) => sshd.url('sftp', path)),
    ];
  } finally {
    await sshd.stop();
  }
}
