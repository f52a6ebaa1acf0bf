import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { test, type TestContext } from 'node:test';
import { readUserConfig } from '../../../src/core/bazaar/user-config';
import { findConfigDirectory } from '../../../src/core/machine/environment';
import { needs } from '../../support/programs';
import { directoryBehind } from '../../support/transport-conformance';

const MAIN_FILE = '.config/breezy/breezy.conf';
const naming = (name: string) => `[DEFAULT]\nemail = ${name} <x@example.test>\n`;

/** In `variables`, `~` stands for the new home directory. */
function homeWith(
  context: TestContext,
  files: Record<string, string | Buffer>,
  variables: Record<string, string> = {},
) {
  const { directory, seed } = directoryBehind(context);
  seed(files);
  return {
    HOME: directory,
    ...Object.fromEntries(Object.entries(variables).map(([name, value]) => [name, value.replace('~', directory)])),
  };
}

const setups: Record<string, [Record<string, string>, Record<string, string>?]> = {
  'breezy.conf before EMAIL': [{ [MAIN_FILE]: naming('Right') }, { EMAIL: 'Wrong <x@example.test>' }],
  'BRZ_EMAIL before breezy.conf': [{ [MAIN_FILE]: naming('Wrong') }, { BRZ_EMAIL: 'Right <x@example.test>' }],
  'BZR_EMAIL before breezy.conf': [{ [MAIN_FILE]: naming('Wrong') }, { BZR_EMAIL: 'Right <x@example.test>' }],
  'EMAIL alone': [{}, { EMAIL: 'Right <x@example.test>' }],
  'a comma in the name': [{ [MAIN_FILE]: naming('Right, Zoë') }],
  'a name that Breezy quoted twice': [
    { [MAIN_FILE]: `[DEFAULT]\nemail = """"Right O'Neil, #1 <x@example.test>""""\n` },
  ],
  'BRZ_HOME before XDG_CONFIG_HOME': [
    { 'a/breezy/breezy.conf': naming('Right'), 'b/breezy/breezy.conf': naming('Wrong') },
    { BRZ_HOME: '~/a', XDG_CONFIG_HOME: '~/b' },
  ],
  "Bazaar's directory alone": [{ '.bazaar/bazaar.conf': naming('Right') }],
  "Breezy's directory before Bazaar's": [{ '.bazaar/bazaar.conf': naming('Wrong'), [MAIN_FILE]: naming('Right') }],
};

for (const [name, [files, variables]] of Object.entries(setups)) {
  test(`our user is the one that brz names: ${name}`, needs('brz'), async (context) => {
    const environment = homeWith(context, files, variables);
    const { user } = await readUserConfig(environment);
    const env = { ...environment, PATH: `/usr/bin:${process.env.PATH}`, LANG: 'C.UTF-8' };
    assert.match(user, /^Right/);
    assert.equal(
      user,
      execFileSync('brz', ['--no-plugins', 'whoami'], { env, cwd: environment.HOME, encoding: 'utf8' }).trim(),
    );
  });
}

test('the login name is ours too, because Breezy 3.4 writes it', async (context) => {
  const { ownNames } = await readUserConfig(homeWith(context, { [MAIN_FILE]: naming('Bo') }));
  assert.deepEqual(ownNames, ['Bo <x@example.test>', userInfo().username]);
});

test('stealing is on unless the file turns it off, however the file was saved', async (context) => {
  const stealDead = async (files) => (await readUserConfig(homeWith(context, files))).stealDead;
  assert.equal(await stealDead({}), true);
  assert.equal(await stealDead({ [MAIN_FILE]: naming('Bo') }), true);
  assert.equal(
    await stealDead({ [MAIN_FILE]: Buffer.from('\uFEFF[DEFAULT]\r\nlocks.steal_dead = False\r\n', 'utf16le') }),
    false,
  );
});

test('nothing is stolen where the setting cannot be read', async (context) => {
  const unreadable = [
    { [`${MAIN_FILE}/`]: '' },
    { [MAIN_FILE]: '[DEFAULT]\nlocks.steal_dead: False\n' },
    { [MAIN_FILE]: '[DEFAULT]\nlocks.steal_dead = False ; note\n' },
  ];
  for (const files of unreadable) assert.equal((await readUserConfig(homeWith(context, files))).stealDead, false);
});

test("with no directory yet, the answer is Breezy's", async (context) => {
  const environment = homeWith(context, {});
  assert.deepEqual(await findConfigDirectory(environment), {
    path: join(environment.HOME, '.config/breezy'),
    mainFile: 'breezy.conf',
  });
});
