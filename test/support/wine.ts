/** Windows Node under Wine. Each `startWine()` is a machine of its own, with its own processes. Guard with `needsWine()`. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { after } from 'node:test';
import { condaPrefix } from '../../scripts/test/conda-tools.mjs';
import { templatePrefix, wineEnvironment, wineProgram, wineServer } from '../../scripts/test/wine.mjs';
import { scratchFolder } from './scratch';

const nodeExe = join(condaPrefix('windows'), 'node.exe');
const PATIENCE_MS = 180_000;

export function needsWine() {
  const isThere = fs.existsSync(templatePrefix()) && fs.existsSync(nodeExe);
  if (!isThere && process.env.CI === 'true' && process.arch === 'x64')
    throw new Error('Wine or Windows Node is missing. Run npm test to install them.');
  return { skip: !isThere && 'needs Wine, and Windows Node from conda-forge' };
}

function makePrefix() {
  const [prefix, template] = [scratchFolder(), templatePrefix()];
  for (const name of ['system.reg', 'user.reg', 'userdef.reg', '.update-timestamp'])
    fs.copyFileSync(join(template, name), join(prefix, name));
  const driveC = join(prefix, 'drive_c');
  fs.cpSync(join(template, 'drive_c/users'), join(driveC, 'users'), { recursive: true, verbatimSymlinks: true });
  fs.symlinkSync(join(template, 'drive_c/windows'), join(driveC, 'windows'));
  fs.cpSync(join(__dirname, '../../dist'), join(driveC, 'lockkeeper'), { recursive: true });
  return { prefix, driveC };
}

/** Call it at a file's top level, or pass a test's context. The built command line is in `C:\lockkeeper`. */
export function startWine(t = { after }) {
  const { prefix, driveC } = makePrefix();
  const base = { PATH: process.env.PATH, HOME: scratchFolder(), ...wineEnvironment(prefix) };
  const outputs = scratchFolder();
  let runs = 0;

  /** Makes a folder a drive (`s:`) or a share (`unc/server/share`). */
  function map(device, folder) {
    fs.mkdirSync(dirname(join(prefix, 'dosdevices', device)), { recursive: true });
    fs.symlinkSync(folder, join(prefix, 'dosdevices', device));
    return folder;
  }

  /** Where a path on `C:` is on this machine. */
  const unixPath = (path) => join(driveC, ...path.slice(3).split('\\'));

  /** Puts Node at a path on `C:`, as a stand-in for the program of that name. Wine would call a link node.exe. */
  function installAs(path) {
    fs.mkdirSync(dirname(unixPath(path)), { recursive: true });
    fs.copyFileSync(nodeExe, unixPath(path), fs.constants.COPYFILE_FICLONE);
    return path;
  }

  /** `cwd` is a folder of this machine's. Windows Node cannot write to a Unix pipe, so its output goes through files. */
  function start(program, args, { cwd = driveC, env = {} } = {}) {
    const files = ['out', 'err'].map((name) => join(outputs, `${runs}.${name}`));
    const streams = files.map((file) => fs.openSync(file, 'a'));
    runs++;
    const options = { cwd, env: { ...base, ...env }, stdio: ['ignore', ...streams], timeout: PATIENCE_MS };
    const child = spawn(wineProgram(), [program, ...args], options);
    streams.forEach((stream) => fs.closeSync(stream));
    const [stdout, stderr] = files.map((file) => () => fs.readFileSync(file, 'utf8'));
    const ended = once(child, 'close').then(([status]) => ({ status, stdout: stdout(), stderr: stderr() }));
    return { child, stdout, stderr, ended };
  }

  map('c:', driveC);
  map('z:', '/');
  const node = installAs('C:\\node\\node.exe');
  // Otherwise the machine would shut down and start again between two commands.
  spawnSync(wineServer(), [`--persistent=${PATIENCE_MS / 1000}`], { env: base, stdio: 'ignore' });
  // This ends only the processes of our own prefix.
  t.after(() => spawnSync(wineServer(), ['--kill'], { env: base, stdio: 'ignore' }));

  return {
    driveC,
    map,
    unixPath,
    installAs,
    start,
    node: (args, options) => start(node, args, options).ended,
    lockkeeper: (args, options) => start(node, ['C:\\lockkeeper\\cli.js', ...args], options).ended,
  };
}

/** A script to preload. `around` is the source of `(from, rename) => …`, which every rename goes through, blocking or not. */
export const aroundRenames = (around) => `
  const fs = require('fs');
  const [around, { renameSync }, seen] = [${around}, fs, new Set()];
  const refuse = () => { throw Object.assign(new Error(), { code: 'EPERM' }); };
  fs.renameSync = (from, to) => around(from, () => renameSync(from, to));
  fs.promises.rename = async (from, to) => fs.renameSync(from, to);`;
