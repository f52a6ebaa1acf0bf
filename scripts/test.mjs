// `npm test [-- PATTERN...]`: installs what the tests need, then lints, type-checks, packages and tests.
// With patterns, only the test files whose path contains one are run, and lint and types are left out.
import { editors, installCodeServer } from './code-server/install.mjs';
import { findProgram, main, npm } from './lib/processes.mjs';
import { installDependencies, root, runNode } from './lib/project.mjs';
import { installCondaTools } from './test/conda-tools.mjs';
import { findTestFiles, runTestFiles } from './test/pool.mjs';
import { installSystemPackages } from './test/system-packages.mjs';
import { unpackServers } from './test/unpacked-servers.mjs';
import { installWinePrefix } from './test/wine.mjs';

/** These use the parts of the editor that differ by release. A whole run gives the others only to the newest, for time. */
const IN_EVERY_EDITOR = /\/(host|locks|blocked|credentials)\.test\.ts$/;

const patterns = process.argv.slice(2);
const failures = [];

/** A failed step does not stop the later ones, so that one run shows everything that is wrong. */
async function step(name, action) {
  console.log(`\n== ${name}`);
  const start = Date.now();
  const failure = await action().then(
    () => undefined,
    (error) => error,
  );
  console.log(`== ${name}: ${failure?.message ?? 'passed'} (${Math.round((Date.now() - start) / 1000)} s)`);
  if (failure) failures.push(name);
  return !failure;
}

const lint = () => runNode('node_modules/eslint/bin/eslint.js', ['--max-warnings=0', '.']);

/** Takes about as long as ESLint, beside which it runs. The build's tsc run is the type check. */
async function checkAndPackage() {
  await step('Lint layers', () => runNode('scripts/lint-layers.mjs'));
  await step('Format', () => npm(['run', '--silent', 'format:check'], { cwd: root }));
  return step('Types and package', () => runNode('scripts/package.mjs'));
}

await main(async () => {
  const files = findTestFiles(patterns);
  const editorFiles = files.filter((path) => /^test\/editor\/[^/]+$/.test(path));
  const otherFiles = files.filter((path) => !editorFiles.includes(path));
  const chosenVersions = process.env.LOCKKEEPER_EDITOR ? [process.env.LOCKKEEPER_EDITOR] : Object.keys(editors);
  const versions = editorFiles.length > 0 ? chosenVersions : [];

  await Promise.all([installDependencies(), installSystemPackages()]);
  await step('Tools from conda-forge', installCondaTools);
  await step('Servers from Debian', unpackServers);
  await step('Wine', installWinePrefix);
  // Before any test, so that compiling cannot disturb one that measures time.
  if (findProgram('chromium') && versions.length > 0) {
    await step('Editors', () => Promise.all(versions.map(installCodeServer)));
  }

  const [built] = await Promise.all(
    patterns.length === 0
      ? [checkAndPackage(), step('Lint', lint)]
      : [step('Package', () => runNode('scripts/package.mjs', ['--no-types']))],
  );

  // After a failed build, the .vsix would be an old one.
  const versionsFor = (file) => (patterns.length > 0 || IN_EVERY_EDITOR.test(file) ? versions : versions.slice(-1));
  const inEditors = editorFiles.flatMap((file) => (built ? versionsFor(file) : []).map((editor) => ({ file, editor })));
  await step('Tests', () => runTestFiles([...inEditors, ...otherFiles.map((file) => ({ file }))]));
  if (failures.length > 0) throw new Error(`Failed: ${failures.join(', ')}`);
});
