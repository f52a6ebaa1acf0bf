// A project outside the checkout that installs Lockkeeper with npm, and uses it as its README says.
import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { npm, run } from '../../scripts/lib/processes.mjs';
import { root } from '../../scripts/lib/project.mjs';
import { plantLock } from './brz';
import { scratchFolder, writeFiles } from './scratch';

const example = /```ts\n([^]*?)```/.exec(readFileSync(join(root, 'docs/api.md'), 'utf8'))[1];
const misuse = `import { Lockkeeper } from 'lockkeeper';
// @ts-expect-error A lock is broken only by its fingerprint.
void new Lockkeeper().breakLock({ system: 'git', url: '.' });`;

/** `npm run` exports settings that would steer an install into this checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package_|lifecycle_|config_local_prefix)/i.test(name)),
);

export async function installAndUse(source, { npmArgs = [], tscArgs = [] } = {}) {
  const cwd = writeFiles(scratchFolder(), {
    'package.json': '{ "private": true }',
    'example.mts': example,
    'misuse.cts': misuse,
    '.bzr/branch-format': 'Bazaar-NG meta directory, format 1\n',
    '.bzr/branch-lock/': '',
  });
  const options = { cwd, env, quiet: true };
  await npm(['install', '--no-audit', '--no-fund', ...npmArgs, source], options);
  plantLock(join(cwd, '.bzr/branch-lock'));

  const command = join(cwd, 'node_modules/.bin/lockkeeper');
  assert.equal(JSON.parse(await run(command, ['list', '--json'], options)).locks[0].holder.pid, 4242);
  const tsc = [
    join(root, 'node_modules/typescript/bin/tsc'),
    '--strict',
    '--module',
    'node16',
    '--target',
    'es2022',
    '--lib',
    'es2023',
  ];
  await run(process.execPath, [...tsc, ...tscArgs, 'example.mts', 'misuse.cts'], options);
  assert.match(
    await run(process.execPath, ['example.mjs'], options),
    /^control lock: Bo <bo@example.test> on box9.*unknown$/m,
  );
  await run(command, ['break', '--yes', '.'], options);
  assert.equal(existsSync(join(cwd, '.bzr/branch-lock/held')), false);
  return cwd;
}
