// Kills a real command at its Nth rename or hook, and follows what Lockkeeper then advises.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Writes a hook that kills the whole command at the call that `crash` names. */
export function writeTripwire(folder) {
  const path = join(folder, 'tripwire');
  const script = `#!/bin/sh\n[ -n "$TRIP_AT" ] || exit 0\necho >>"$TRIP_COUNT"\n[ $(wc -l <"$TRIP_COUNT") != $TRIP_AT ] || kill -9 0\n`;
  writeFileSync(path, script, { mode: 0o755 });
  return path;
}

export function shellIn(cwd, env) {
  const attempt = (script, more = {}) =>
    spawnSync('setsid', ['sh', '-ec', script], { cwd, env: { ...env, ...more }, encoding: 'utf8' });
  function sh(script) {
    const { status, stdout, stderr } = attempt(script);
    assert.equal(status, 0, `${script}\n${stdout}${stderr}`);
    return stdout;
  }
  /** The command runs to its end if it makes fewer such calls. */
  function crash(command, { by, at }) {
    if (by === 'hook') return attempt(command, { TRIP_AT: String(at), TRIP_COUNT: `${cwd}.count` });
    const calls = 'rename,renameat,renameat2';
    return attempt(`strace -f -qq -o /dev/null -e trace=${calls} -e inject=${calls}:signal=KILL:when=${at} ${command}`);
  }
  return { sh, attempt, crash };
}

/** Breaks every lock, and gives what the breaks advised. */
export async function breakAll(keeper, tree) {
  const advice = [];
  for (const lock of (await keeper.list([tree])).locks) advice.push((await keeper.breakLock(lock)).advice ?? '');
  return advice;
}
