import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { findProgram, run } from '../lib/processes.mjs';

const packages = readFileSync(new URL('debian-packages.txt', import.meta.url), 'utf8')
  .split('\n')
  .map((line) => line.replace(/#.*/, '').trim())
  .filter(Boolean);

function missingPackages() {
  const query = ['--show', '--showformat=${Package} ${db:Status-Status}\n', ...packages];
  const lines = spawnSync('dpkg-query', query, { encoding: 'utf8' }).stdout.split('\n');
  return packages.filter((name) => !lines.includes(`${name} installed`));
}

/** Debian starts a server as it installs it, unless this policy script says no. The tests start their own. */
async function withoutDaemons(action) {
  const policy = '/usr/sbin/policy-rc.d';
  // One that is there already is the administrator's decision.
  if (existsSync(policy)) return action();
  const remove = () => rmSync(policy, { force: true });
  const interrupt = () => process.exit(130);
  process.once('exit', remove).once('SIGINT', interrupt).once('SIGTERM', interrupt);
  writeFileSync(policy, '#!/bin/sh\nexit 101\n', { mode: 0o755 });
  try {
    return await action();
  } finally {
    remove();
    process.off('exit', remove).off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
}

async function install(names) {
  console.log(`Installing Debian packages: ${names.join(' ')}`);
  const options = { quiet: true, env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } };
  const aptGet = (...args) => run('apt-get', ['-o', 'DPkg::Lock::Timeout=120', ...args], options);
  // One unreachable source fails the update, though the others may have all that we need.
  await aptGet('update').catch((error) => console.warn(error.message));
  await withoutDaemons(() => aptGet('install', '--yes', '--no-install-recommends', ...names));
}

/** Installs missing packages as root, and otherwise names them. */
export async function installSystemPackages() {
  if (!findProgram('dpkg-query')) {
    console.log(`The tests use this system's equivalents of these Debian packages: ${packages.join(' ')}`);
    return;
  }
  const missing = missingPackages();
  if (missing.length === 0) return;
  if (process.getuid() === 0) return install(missing);
  const advice = `Some packages are missing. Run: sudo apt-get install ${missing.join(' ')}`;
  if (process.env.CI === 'true') throw new Error(advice);
  console.warn(`${advice}\nThe tests that need them will be skipped.`);
}
