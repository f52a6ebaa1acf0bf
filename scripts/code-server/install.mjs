// code-server is VS Code's own workbench and extension host, shown in a browser. Its install script downloads
// binaries from outside npm, so this does the same work by hand, with npm alone.
import { existsSync } from 'node:fs';
import { rm, symlink } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { findProgram } from '../lib/processes.mjs';
import { cached, outsideNpm } from './cache.mjs';
import { installNode } from './node.mjs';

const nodeMajor = Number.parseInt(process.versions.node);

/** Both ends of the supported range, by VS Code version. `node` is the major version that each one needs. */
export const editors = {
  '1.100': { release: '4.100.3', node: 20, serverAddons: ['argon2'], watchdog: 'native-watchdog' },
  1.139: { release: '4.139.1', node: 24, serverAddons: [], watchdog: '@vscode/native-watchdog' },
};

export const newestEditor = '1.139';

/** The newest one that needs nothing more installed. */
export function editorAtHand() {
  const onThisNode = Object.keys(editors).find((version) => editors[version].node === nodeMajor);
  return findProgram('micromamba') ? newestEditor : (onThisNode ?? newestEditor);
}

/** Installs a version unless it is cached. Gives the Node program and the script that start it. */
export async function installCodeServer(version) {
  const editor = editors[version];
  if (!editor) throw new Error(`Unknown editor ${version}. Choose one of: ${Object.keys(editors).join(', ')}.`);
  if (process.platform === 'win32')
    throw new Error('code-server does not run on Windows. Install VS Code, with `code` on PATH.');

  const ownNode = nodeMajor === editor.node ? undefined : await installNode(editor.node);
  const folder = await cached(`code-server-${editor.release}`, (staging) => install(editor, staging, ownNode));
  return {
    node: ownNode ? join(ownNode, 'bin/node') : process.execPath,
    entry: join(folder, 'node_modules/code-server/out/node/entry.js'),
  };
}

async function install(editor, folder, ownNode) {
  const { runIn, installIn, installAlone } = outsideNpm(ownNode && buildingFor(ownNode));
  await installAlone(folder, `code-server@${editor.release}`);
  if (editor.serverAddons.length > 0) await runIn(folder, 'rebuild', ...editor.serverAddons);

  const workbench = join(folder, 'node_modules/code-server/lib/vscode');
  await installIn(workbench);
  await rm(join(workbench, 'node_modules.asar'), { force: true });
  await symlink('node_modules', join(workbench, 'node_modules.asar'));
  await runIn(workbench, 'rebuild', '@vscode/spdlog', editor.watchdog);
  // The terminal needs node-pty. Later releases ship it built, and in earlier ones `npm rebuild` fails after building it.
  if (!existsSync(join(workbench, 'node_modules/node-pty/prebuilds'))) {
    await runIn(workbench, 'explore', 'node-pty', '--', 'node-gyp', 'rebuild');
  }
  await installIn(join(workbench, 'extensions'));
}

/** The environment in which native addons are built for the Node in `folder`. */
function buildingFor(folder) {
  return {
    PATH: join(folder, 'bin') + delimiter + process.env.PATH,
    npm_config_nodedir: folder,
    // conda-forge's Node shares libuv, whose headers lie beside Node's own and not among them.
    CPATH: join(folder, 'include'),
  };
}
