// Runs a suite inside the extension host, against the contents of the .vsix. The suite is a module that exports
// `run`, as @vscode/test-electron wants. Desktop VS Code is a download, so it is used only with LOCKKEEPER_DESKTOP=1.
import { build } from 'esbuild';
import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cacheFolder } from '../../../scripts/code-server/install.mjs';
import { workspaceUrl } from '../../../scripts/code-server/launch.mjs';
import { run } from '../../../scripts/lib/processes.mjs';
import { vsixPath } from '../../../scripts/lib/project.mjs';
import { openBrowser } from './browser';
import { createScratch, editorVersion, startServer } from './server';

export const onDesktop = process.env.LOCKKEEPER_DESKTOP === '1';

const suiteTimeoutMs = 180_000;

/** Takes `suite`, `workspace`, `version`, `settings`, `env` and `vsix`. Gives `{ name, error }` for each test. */
export async function runHostSuite(options) {
  const scratch = await createScratch(options);
  const report = join(scratch.profile.folder, 'report.json');
  scratch.env.LOCKKEEPER_HOST_REPORT = report;
  try {
    const failure = await (onDesktop ? runOnDesktop : runInCodeServer)(scratch, options).catch((error) => error);
    const results = existsSync(report) ? JSON.parse(await readFile(report, 'utf8')) : [];
    // A failed test explains a failed run better than the exit status does.
    if (failure && !results.some((result) => result.error)) throw failure;
    if (results.length === 0) throw new Error('No test ran in the extension host.');
    return results;
  } finally {
    await scratch.remove();
  }
}

/** The suite goes inside the unpacked extension, because its path decides which host runs it, and as whom. */
async function bundleIntoExtension(profile, suite) {
  const entries = await readdir(profile.extensions, { withFileTypes: true });
  const unpacked = entries.find((entry) => entry.isDirectory() && !entry.name.startsWith('.'));
  const extensionDevelopmentPath = join(profile.extensions, unpacked.name);
  const extensionTestsPath = join(extensionDevelopmentPath, 'host-suite.js');
  await build({ entryPoints: [suite], outfile: extensionTestsPath, bundle: true, platform: 'node', external: ['vscode'] });
  return { extensionDevelopmentPath, extensionTestsPath };
}

async function runOnDesktop({ profile, env }, { suite, workspace, version = editorVersion, vsix = vsixPath }) {
  const desktop = await import('@vscode/test-electron');
  const cachePath = join(cacheFolder(), 'desktop');
  const vscodeExecutablePath = await desktop.downloadAndUnzipVSCode({ version: `${version}.0`, cachePath });
  const code = desktop.resolveCliPathFromVSCodeExecutablePath(vscodeExecutablePath);
  await run(code, [...profile.args, '--install-extension', vsix], { quiet: true });
  await desktop.runTests({
    ...(await bundleIntoExtension(profile, suite)),
    vscodeExecutablePath,
    extensionTestsEnv: env,
    launchArgs: [workspace, `--user-data-dir=${profile.userData}`, `--extensions-dir=${profile.extensions}`],
  });
}

async function runInCodeServer(scratch, options) {
  const server = await startServer(scratch, options);
  let browser, deadline;
  try {
    const paths = await bundleIntoExtension(scratch.profile, options.suite);
    const remote = `vscode-remote://${new URL(server.origin).host}`;
    const payload = JSON.stringify(Object.entries(paths).map(([name, path]) => [name, remote + path]));
    browser = await openBrowser(server.origin);

    const log = [];
    let finish;
    const finished = new Promise((resolve) => (finish = resolve));
    deadline = setTimeout(() => finish('a timeout'), suiteTimeoutMs);
    await browser.page.exposeFunction('codeAutomationLog', (_level, parts) => log.push(parts.join(' ')));
    await browser.page.exposeFunction('codeAutomationExit', finish);
    await browser.page.goto(`${workspaceUrl(server.origin, options.workspace)}&payload=${encodeURIComponent(payload)}`);
    const status = await finished;
    if (status !== 0) throw new Error(`The in-host suite ended with ${status}:\n${log.join('\n')}`);
  } finally {
    clearTimeout(deadline);
    await browser?.close();
    await server.stop();
  }
}
