// Runs a suite inside the extension host, against the contents of the .vsix. The suite is a module that exports
// `run`, as @vscode/test-electron wants. Desktop VS Code is a download, so it is used only with LOCKKEEPER_DESKTOP=1.
import { build } from 'esbuild';
import { existsSync } from 'node:fs';
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cacheFolder } from '../../../scripts/code-server/cache.mjs';
import { workspaceUrl } from '../../../scripts/code-server/launch.mjs';
import { run } from '../../../scripts/lib/processes.mjs';
import { root, vsixPath } from '../../../scripts/lib/project.mjs';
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

function bundle(entry, outfile) {
  return build({ entryPoints: [entry], outfile, bundle: true, platform: 'node', external: ['vscode'] });
}

/** The suite goes inside the unpacked extension, because its path decides which host runs it, and as whom. */
async function bundleIntoExtension(profile, suite) {
  const entries = await readdir(profile.extensions, { withFileTypes: true });
  const unpacked = entries.find((entry) => entry.isDirectory() && !entry.name.startsWith('.'));
  const extensionDevelopmentPath = join(profile.extensions, unpacked.name);
  const extensionTestsPath = join(extensionDevelopmentPath, 'host-suite.js');
  await bundle(suite, extensionTestsPath);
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

/** An extension that runs the suite at startup: a released VS Code 1.139 ignores `extensionTestsPath` in a URL. */
async function buildLauncher(profile, suite) {
  const folder = join(profile.folder, 'host-launcher');
  await bundle(suite, join(folder, 'host-suite.js'));
  await bundle(join(root, 'test/editor/host/launcher.ts'), join(folder, 'launcher.js'));
  const manifest = {
    publisher: 'lockkeeper-test',
    name: 'host-launcher',
    version: '1.0.0',
    engines: { vscode: '^1.100.0' },
    main: 'launcher.js',
    extensionKind: ['workspace'],
    activationEvents: ['onStartupFinished'],
  };
  await writeFile(join(folder, 'package.json'), JSON.stringify(manifest));
  return folder;
}

async function runInCodeServer(scratch, options) {
  const outcome = join(scratch.profile.folder, 'outcome.json');
  scratch.env.LOCKKEEPER_HOST_OUTCOME = outcome;
  const launcher = await buildLauncher(scratch.profile, options.suite);
  const server = await startServer(scratch, { ...options, extensions: [launcher] });
  let browser;
  try {
    browser = await openBrowser();
    await browser.page.goto(workspaceUrl(server.origin, options.workspace));
    const deadline = Date.now() + suiteTimeoutMs;
    while (!existsSync(outcome)) {
      if (Date.now() > deadline) throw new Error(`The in-host suite did not end in time:\n${server.output()}`);
      await sleep(100);
    }
    const { failure } = JSON.parse(await readFile(outcome, 'utf8'));
    if (failure !== undefined) throw new Error(`The in-host suite failed:\n${failure}`);
  } finally {
    await browser?.close();
    await server.stop();
  }
}
