// `npm start [-- FOLDER]`: opens the packaged extension in a real VS Code, in a profile that is removed afterwards.
import { randomBytes } from 'node:crypto';
import { existsSync, realpathSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { editorAtHand, installCodeServer } from './code-server/install.mjs';
import { installExtensions, launchCodeServer, workspaceUrl } from './code-server/launch.mjs';
import { createDemo } from './demo.mjs';
import { findProgram, main, run } from './lib/processes.mjs';
import { createProfile } from './lib/profile.mjs';
import { runNode, vsixPath } from './lib/project.mjs';

function requestedFolder() {
  const [folder, ...others] = process.argv.slice(2);
  if (others.length > 0) throw new Error('Usage: npm start [-- FOLDER]');
  if (folder === undefined) return undefined;
  // npm runs scripts at the project's root, and keeps the caller's directory in INIT_CWD.
  const path = resolve(process.env.INIT_CWD ?? '.', folder);
  if (!existsSync(path)) throw new Error(`There is no folder ${path}.`);
  return path;
}

function findDesktopEditor() {
  const code = findProgram('code');
  // In a remote window's terminal, `code` ignores the profile options and would install into the real profile.
  return code && !realpathSync(code).includes('remote-cli') ? code : undefined;
}

async function openOnDesktop(code, { profile, folder, trusted, interrupted }) {
  const args = [...profile.args, ...(process.getuid?.() === 0 ? ['--no-sandbox'] : [])];
  await run(code, [...args, '--install-extension', vsixPath], { quiet: true });
  if (trusted) args.push('--disable-workspace-trust');
  console.log(
    `\nLockkeeper is open on ${folder}. Click the padlock in the status bar, and close the window to finish.`,
  );
  await run(code, [...args, '--new-window', '--wait', folder], { signal: interrupted });
}

async function openInBrowser(installation, { profile, folder, trusted, interrupted }) {
  const password = randomBytes(15).toString('base64url');
  await installExtensions(installation, profile, [vsixPath]);
  const server = await launchCodeServer(installation, profile, { password, trusted });
  try {
    interrupted.throwIfAborted();
    console.log(`\nLockkeeper is running.\n\n  Address:  ${workspaceUrl(server.origin, folder)}`);
    console.log(`  Password: ${password}\n\nClick the padlock in the status bar. Press Ctrl+C to finish.`);
    await Promise.race([server.exited, new Promise((done) => interrupted.addEventListener('abort', done))]);
    if (!interrupted.aborted) throw new Error(`code-server ended:\n${server.output()}`);
  } finally {
    await server.stop();
  }
}

await main(async () => {
  const ownFolder = requestedFolder();
  await runNode('scripts/package.mjs', ['--no-types']);
  const code = findDesktopEditor();
  const installation = code ? undefined : await installCodeServer(editorAtHand());

  const interruption = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => interruption.abort());
  const scratch = await mkdtemp(join(tmpdir(), 'lockkeeper-'));
  let demo;
  try {
    if (!ownFolder) demo = await createDemo(join(scratch, 'demo'));
    const window = {
      profile: await createProfile(scratch),
      folder: ownFolder ?? demo.folder,
      // We wrote the demo. Whether to trust any other folder is its owner's choice.
      trusted: !ownFolder,
      interrupted: interruption.signal,
    };
    await (code ? openOnDesktop(code, window) : openInBrowser(installation, window));
  } catch (error) {
    if (!interruption.signal.aborted) throw error;
  } finally {
    demo?.stop();
    await rm(scratch, { recursive: true, force: true, maxRetries: 5 });
  }
});
