import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { npm } from '../scripts/lib/processes.mjs';
import { manifest, root, runNode, vsixPath } from '../scripts/lib/project.mjs';
import { python } from './support/brz';
import { installAndUse } from './support/consumer';
import { needs } from './support/programs';
import { scratchFolder, writeFiles } from './support/scratch';

test('the .vsix is small, and has what its manifest names and the licences of what it bundles', needs('brz'), () => {
  const folder = scratchFolder();
  execFileSync(python, ['-m', 'zipfile', '--extract', vsixPath, folder]);
  const file = (path) => join(folder, 'extension', path);
  assert.ok(statSync(vsixPath).size < 2e6);
  for (const [path] of JSON.stringify(manifest).matchAll(/media\/[\w/.-]+|dist\/extension\.js/g))
    assert.ok(existsSync(file(path)), path);
  const licences = readFileSync(file('dist/THIRD-PARTY-LICENSES.txt'), 'utf8');
  for (const name of ['basic-ftp', 'bcrypt-pbkdf', 'ini', 'js-yaml', 'koffi', 'ssh-config', 'ssh2', 'undici']) {
    assert.match(licences, new RegExp(`^${name} \\d.*\\n\\n[^]{0,400}copyright`, 'im'));
  }
});

test('the packed tarball gives a working command, and a typed core', async () => {
  // A run of chosen tests builds no types.
  if (!existsSync(join(root, 'dist/types'))) await runNode('node_modules/typescript/bin/tsc');
  // From a copy without scripts: older npm always runs `prepare`, which would empty dist under the other tests.
  const folder = writeFiles(scratchFolder(), { 'package.json': JSON.stringify({ ...manifest, scripts: {} }) });
  for (const name of ['.npmignore', 'dist']) cpSync(join(root, name), join(folder, name), { recursive: true });
  await npm(['pack'], { cwd: folder, quiet: true });
  // Tests reach no registry, so Node's types are the checkout's. The benchmark installs from a Git URL, with them.
  await installAndUse(join(folder, `${manifest.name}-${manifest.version}.tgz`), {
    npmArgs: ['--offline', '--legacy-peer-deps'],
    tscArgs: ['--typeRoots', join(root, 'node_modules/@types'), '--types', 'node'],
  });
});
