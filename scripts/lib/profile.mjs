import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** A new profile otherwise opens behind welcome pages, tips and offers. */
const quietSettings = {
  'workbench.startupEditor': 'none',
  'workbench.tips.enabled': false,
  'workbench.enableExperiments': false,
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'workbench.welcomePage.walkthroughs.openOnInstall': false,
  'chat.disableAIFeatures': true,
  'chat.commandCenter.enabled': false,
  'extensions.autoCheckUpdates': false,
  'extensions.ignoreRecommendations': true,
  'remote.autoForwardPorts': false,
  'telemetry.telemetryLevel': 'off',
};

/** Makes a VS Code profile in `folder`. `args` select it, on the desktop and in code-server alike. */
export async function createProfile(folder, settings = {}) {
  const userData = join(folder, 'user-data');
  const extensions = join(folder, 'extensions');
  await mkdir(join(userData, 'User'), { recursive: true });
  await mkdir(extensions, { recursive: true });
  const settingsFile = join(userData, 'User', 'settings.json');
  await writeFile(settingsFile, JSON.stringify({ ...quietSettings, ...settings }, null, 2));
  const args = ['--user-data-dir', userData, '--extensions-dir', extensions];
  return { folder, userData, extensions, settingsFile, args };
}
