// Builds dist/. `--no-types` skips tsc, which is most of the time.
import { chmod, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeCodeCache } from './build/code-cache.mjs';
import { checkContextValues } from './build/context-values.mjs';
import { editorApiPlugin } from './build/editor-api.mjs';
import { thirdPartyLicenses } from './build/licenses.mjs';
import { copyNativeParts, koffiPlugin } from './build/native.mjs';
import { checkVendorsAreLazy, packageOf, vendorPlugin } from './build/vendor.mjs';
import { main } from './lib/processes.mjs';
import { installDependencies, manifest, root, runNode } from './lib/project.mjs';

const dist = join(root, 'dist');
const entries = {
  extension: 'src/launcher.ts',
  'extension-main': 'src/editor/extension.ts',
  cli: 'src/launcher.ts',
  'cli-main': 'src/cli/main.ts',
  core: 'src/core/index.ts',
  kerberos: 'src/core/kerberos/worker.ts',
  'os-lock': 'src/core/machine/os-lock/worker.ts',
  windows: 'src/core/machine/windows/worker.ts',
};

async function bundle(options) {
  const { build } = await import('esbuild');
  const { metafile } = await build({
    absWorkingDir: root,
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    minify: true,
    metafile: true,
    // Native addons are optional speed-ups for their packages, and one .vsix has to run on every platform.
    external: ['vscode', 'cpu-features', '*.node'],
    // import() becomes a deferred require(), which the extension host intercepts and Node starts faster.
    supported: { 'dynamic-import': false },
    ...options,
  });
  return metafile;
}

async function makeExecutable(path) {
  const code = await readFile(path, 'utf8');
  if (!code.startsWith('#!')) await writeFile(path, `#!/usr/bin/env node\n${code}`);
  await chmod(path, 0o755);
}

await main(async () => {
  await installDependencies();
  await checkContextValues(manifest);
  await rm(dist, { recursive: true, force: true });

  const vendors = new Set();
  const own = await bundle({
    entryPoints: entries,
    outdir: dist,
    plugins: [vendorPlugin(vendors), koffiPlugin, editorApiPlugin],
  });
  checkVendorsAreLazy(own, Object.values(entries));
  const chunks = await Promise.all(
    [...vendors].map((name) =>
      bundle({
        stdin: { contents: `module.exports = require(${JSON.stringify(name)});`, resolveDir: root },
        outfile: join(dist, 'vendor', `${packageOf(name)}.js`),
      }),
    ),
  );

  await copyNativeParts(join(dist, 'vendor'));
  await makeExecutable(join(dist, 'cli.js'));
  await writeCodeCache(join(dist, 'cli.js'));
  await writeFile(join(dist, 'THIRD-PARTY-LICENSES.txt'), thirdPartyLicenses([own, ...chunks]));
  if (!process.argv.includes('--no-types')) await runNode('node_modules/typescript/bin/tsc');
});
