// A Windows to test on: Debian's Wine, and a prefix that is made once and copied for each test file.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { cached, cacheFolder } from '../code-server/cache.mjs';
import { run } from '../lib/processes.mjs';

/** Looked up on each call, since `npm test` installs it after this is loaded. */
export const wineProgram = () => ['/usr/lib/wine/wine64', '/usr/lib/wine/wine'].find((path) => existsSync(path));
export const wineServer = () => join(dirname(wineProgram()), 'wineserver');

const TEMPLATE = 'wine-prefix-1';
export const templatePrefix = () => join(cacheFolder(), TEMPLATE);

export const wineEnvironment = (prefix) => ({
  WINEPREFIX: prefix,
  WINEARCH: 'win64',
  WINEDEBUG: '-all',
  // Or Wine tries to download Mono and Gecko.
  WINEDLLOVERRIDES: 'mscoree=;mshtml=;winemenubuilder.exe=d',
  LC_ALL: 'C.UTF-8',
});

export async function installWinePrefix() {
  if (!wineProgram() || process.arch !== 'x64') return;
  await cached(TEMPLATE, async (prefix) => {
    const options = { env: { PATH: process.env.PATH, HOME: prefix, ...wineEnvironment(prefix) }, stdio: 'ignore' };
    await run(wineProgram(), ['wineboot', '--init'], options);
    // Node refuses to start on Windows 7.
    await run(wineProgram(), ['winecfg', '-v', 'win10'], options);
    await run(wineServer(), ['--wait'], options);
  });
}
