// Where the editors and their Node are kept between runs, and how a package gets there.
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { npm } from '../lib/processes.mjs';

export function cacheFolder() {
  const { LOCKKEEPER_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(LOCKKEEPER_CACHE || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'lockkeeper'));
}

/** Gives the cache's folder `name`. It appears only when `fill` has finished, so an interrupted install is done again. */
export async function cached(name, fill) {
  const folder = join(cacheFolder(), name);
  if (existsSync(folder)) return folder;
  console.log(`Installing ${folder} (once, up to a minute)…`);
  await mkdir(dirname(folder), { recursive: true });
  const staging = await mkdtemp(`${folder}.partial-`);
  try {
    await fill(staging, folder);
    await rename(staging, folder).catch((error) => {
      // Another run may have finished the same install first.
      if (!existsSync(folder)) throw error;
    });
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
  return folder;
}

/** Runs npm for folders outside the project, with `overrides` in its environment. */
export function outsideNpm(overrides = {}) {
  // `npm run` exports settings that describe our own project, and they would steer these installs into it.
  const projectSetting = /^npm_(package_|lifecycle_|config_(local_prefix|allow_scripts|engine_strict)$)/i;
  const inherited = Object.entries(process.env).filter(([name]) => !projectSetting.test(name));
  const env = { ...Object.fromEntries(inherited), ...overrides };

  const runIn = (cwd, ...args) => npm(['--no-audit', '--no-fund', ...args], { cwd, env, quiet: true });
  const installIn = (cwd, ...names) => runIn(cwd, 'install', '--omit=dev', '--ignore-scripts', ...names);
  async function installAlone(cwd, name) {
    await writeFile(join(cwd, 'package.json'), '{ "private": true }\n');
    await installIn(cwd, name);
  }
  return { runIn, installIn, installAlone };
}
