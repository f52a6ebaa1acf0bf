// Like everything that runs before `npm ci`, this imports only Node's own modules.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { npm, run } from './processes.mjs';

export const root = join(dirname(fileURLToPath(import.meta.url)), '..', '..');

export const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

export const manifest = readJson(join(root, 'package.json'));

export const vsixPath = join(root, `${manifest.name}-${manifest.version}.vsix`);

/** Runs `npm ci` unless node_modules already has what the lock file names. */
export async function installDependencies() {
  const { packages } = readJson(join(root, 'package-lock.json'));
  const isInstalled = ([folder, { version, optional }]) => {
    if (folder === '' || optional) return true;
    const path = join(root, folder, 'package.json');
    return existsSync(path) && readJson(path).version === version;
  };
  if (Object.entries(packages).every(isInstalled)) return;
  console.log('Installing dependencies…');
  // No dependency needs its install script, and our own `prepare` would build before it is asked to.
  await npm(['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: root });
}

/** Runs a Node program, named by its path from the project's root. */
export function runNode(path, args = []) {
  return run(process.execPath, [join(root, path), ...args], { cwd: root });
}
