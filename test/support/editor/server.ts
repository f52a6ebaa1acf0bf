import { cp, mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { installCodeServer, newestEditor } from '../../../scripts/code-server/install.mjs';
import { installExtensions, launchCodeServer } from '../../../scripts/code-server/launch.mjs';
import { createProfile } from '../../../scripts/lib/profile.mjs';
import { vsixPath } from '../../../scripts/lib/project.mjs';

export const editorVersion = process.env.LOCKKEEPER_EDITOR || newestEditor;

const testSettings = {
  // Without the prompt, an untrusted folder opens straight in Restricted Mode.
  'security.workspace.trust.startupPrompt': 'never',
  'workbench.reduceMotion': 'on',
  'editor.cursorBlinking': 'solid',
  // Later releases open settings and Workspace Trust over the whole window.
  'workbench.editor.useModal': 'off',
  'git.enabled': false,
  // Most tests plant stale locks, and then read the notifications of what they do.
  'lockkeeper.notifyWhenBlocked': false,
};

/** A profile, a HOME, and an environment with nothing of the person's own configuration in it. */
export async function createScratch({ settings = {}, env = {} }) {
  const folder = await mkdtemp(join(tmpdir(), 'lockkeeper-editor-'));
  const home = env.HOME ?? join(folder, 'home');
  await mkdir(home, { recursive: true });
  return {
    home,
    profile: await createProfile(folder, { ...testSettings, ...settings }),
    env: { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1', LANG: 'C.UTF-8', HOME: home, ...env },
    remove: () => rm(folder, { recursive: true, force: true, maxRetries: 5 }),
  };
}

/** Starts code-server on a scratch profile, with the built .vsix and any other .vsix files or extension folders. */
export async function startServer(
  scratch,
  { version = editorVersion, vsix = vsixPath, extensions = [], trusted = true },
) {
  const { profile, env } = scratch;
  const installation = await installCodeServer(version);
  const isPackage = (path) => path.endsWith('.vsix');
  // Folders go first: VS Code adopts those that it finds only until it has written its list of extensions.
  for (const folder of extensions.filter((path) => !isPackage(path))) {
    await cp(folder, join(profile.extensions, basename(folder)), { recursive: true });
  }
  await installExtensions(installation, profile, [vsix, ...extensions].filter(isPackage), { env });
  return launchCodeServer(installation, profile, { env, trusted });
}
