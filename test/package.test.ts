import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { extract } from 'tar';
import { npm } from '../scripts/lib/processes.mjs';
import { manifest, root, runNode, vsixPath } from '../scripts/lib/project.mjs';
import { python } from './support/brz';
import { installAndUse } from './support/consumer';
import { needs } from './support/programs';
import { scratchFolder, writeFiles } from './support/scratch';

/** How a file of each platform begins: its format's mark, and its processor's number. */
const machineOf = {
  linux: (bytes) => [bytes.toString('latin1', 0, 4), bytes.readUInt16LE(18)],
  darwin: (bytes) => [bytes.toString('hex', 0, 4), bytes.readUInt32LE(4)],
  win32: (bytes) => [bytes.toString('latin1', 0, 2), bytes.readUInt16LE(bytes.readUInt32LE(60) + 4)],
};
const machines = {
  linux_x64: ['\x7fELF', 62],
  linux_arm64: ['\x7fELF', 183],
  darwin_x64: ['cffaedfe', 0x1000007],
  darwin_arm64: ['cffaedfe', 0x100000c],
  win32_x64: ['MZ', 0x8664],
  win32_arm64: ['MZ', 0xaa64],
};

function assertNativeParts(dist) {
  for (const [platform, machine] of Object.entries(machines)) {
    const bytes = readFileSync(join(dist, `vendor/koffi-${platform}.node`));
    assert.deepEqual(machineOf[platform.split('_')[0]](bytes), machine, platform);
  }
}

test('the .vsix is small, and has what its manifest names and the licences of what it bundles', needs('brz'), () => {
  const folder = scratchFolder();
  execFileSync(python, ['-m', 'zipfile', '--extract', vsixPath, folder]);
  const file = (path) => join(folder, 'extension', path);
  assert.ok(statSync(vsixPath).size < 4e6);
  assertNativeParts(file('dist'));
  for (const [path] of JSON.stringify(manifest).matchAll(/media\/[\w/.-]+|dist\/extension\.js/g))
    assert.ok(existsSync(file(path)), path);
  const bundles = readdirSync(join(root, 'dist')).filter((name) => /^(?!core\.).*\.js$/.test(name));
  assert.deepEqual(readdirSync(file('dist')).sort(), [...bundles, 'THIRD-PARTY-LICENSES.txt', 'vendor'].sort());
  assert.ok(
    readFileSync(file('readme.md'), 'utf8').includes(readFileSync(join(root, 'docs/images/locks.png'), 'base64')),
  );
  assert.match(readFileSync(file('changelog.md'), 'utf8'), /^# Changelog/);
  const licences = readFileSync(file('dist/THIRD-PARTY-LICENSES.txt'), 'utf8');
  for (const name of [
    '@exodus/bytes',
    'basic-ftp',
    'bcrypt-pbkdf',
    'ini',
    'js-yaml',
    'koffi',
    'lru-cache',
    'socks',
    'ssh-config',
    'ssh2',
    'undici',
  ]) {
    const source = join(root, 'node_modules', name);
    const licence = readdirSync(source).find((each) => /^licen[cs]e/i.test(each));
    const [, after = ''] = licences.split(new RegExp(`^${name} \\d.*\\n\\n`, 'm'));
    assert.ok(after.startsWith(readFileSync(join(source, licence), 'utf8').trim()), name);
  }
});

test('the packed tarball gives a working command, and a typed core', async () => {
  // A run of chosen tests builds no types.
  if (!existsSync(join(root, 'dist/types'))) await runNode('node_modules/typescript/bin/tsc');
  // From a copy without scripts: older npm always runs `prepare`, which would empty dist under the other tests.
  const folder = writeFiles(scratchFolder(), { 'package.json': JSON.stringify({ ...manifest, scripts: {} }) });
  for (const name of ['.npmignore', 'CHANGELOG.md', 'dist'])
    cpSync(join(root, name), join(folder, name), { recursive: true });
  await npm(['pack'], { cwd: folder, quiet: true });
  const tarball = join(folder, `${manifest.name}-${manifest.version}.tgz`);
  const unpacked = scratchFolder();
  extract({ file: tarball, cwd: unpacked, sync: true });
  assertNativeParts(join(unpacked, 'package/dist'));
  assert.ok(existsSync(join(unpacked, 'package/CHANGELOG.md')));
  // Tests reach no registry, so Node's types are the checkout's. The benchmark installs from a Git URL, with them.
  await installAndUse(tarball, {
    npmArgs: ['--offline', '--legacy-peer-deps'],
    tscArgs: ['--typeRoots', join(root, 'node_modules/@types'), '--types', 'node'],
  });
});

test('the core exports no value that the API page does not name', async () => {
  const page = readFileSync(join(root, 'docs/api.md'), 'utf8');
  const unnamed = Object.keys(await import('../src/core')).filter((name) => !new RegExp(`\\b${name}\\b`).test(page));
  assert.deepEqual(unnamed, []);
});
