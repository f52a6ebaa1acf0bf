import assert from 'node:assert/strict';
import { test } from 'node:test';
import { version } from '../../package.json';
import { createBrz } from '../support/brz';
import { runCli } from '../support/cli';

const place = createBrz();

test('the help names every command and option, and --version the version', async () => {
  const help = await runCli(['--help'], place);
  assert.equal(help.status, 0);
  for (const text of ['list [--json]', 'break [--yes]', 'hold [--wait', '--timeout', '--ssh', '--verbose'])
    assert.ok(help.stdout.includes(text), text);
  assert.match((await runCli(['break', '-h'], place)).stdout, /^Usage: lockkeeper break[^]*--force +With --yes/);
  assert.equal((await runCli(['--version'], place)).stdout, `lockkeeper ${version}\n`);
});

const mistakes: [string[], RegExp][] = [
  [[], /Name a command/],
  [['lsit'], /no command "lsit"/],
  [['list', '--constructor'], /no option "--constructor"/],
  [['list', '--timeout', 'soon'], /number of seconds/],
  [['list', '--timeout=0'], /more than 0/],
  [['list', '--timeout'], /needs a value/],
  [['list', '--ssh', 'putty'], /one of auto, builtin, openssh/],
  [['break', '--yes'], /Name a location/],
  [['break', '--yes', ''], /location is empty/],
  [['break', 'a', 'b'], /one location/],
  [['break', '--force=no', '.'], /takes no value/],
  [['break', '--yes', '--expect', '', '.'], /needs a value/],
  [['break', '--expect', '--yes', '.'], /needs a value/],
  [['break', '--expect=a', '--expect=b', '.'], /more than once/],
  [['hold', '.', 'true'], /after --/],
  [['hold', '--', 'true', '--json'], /Name a location/],
  [['hold', '--wait', '-1', '.', '--', 'true'], /number of seconds/],
];

for (const [args, message] of mistakes) {
  test(`wrong usage: ${JSON.stringify(args)}`, async () => {
    const { status, stdout, stderr } = await runCli(args, place);
    assert.deepEqual([status, stdout], [2, '']);
    assert.match(stderr, message);
  });
}

test('with --json, wrong usage is one JSON document too', async () => {
  const { status, stdout } = await runCli(['list', '--nonsense', '--json'], place);
  assert.equal(status, 2);
  assert.deepEqual(JSON.parse(stdout), {
    locks: [],
    errors: [{ location: null, code: 'usage', message: 'There is no option "--nonsense".' }],
  });
});

test('common options may come before the command', async () => {
  const { status, stdout } = await runCli(
    ['--timeout', '0.5', '--ssh=builtin', 'list', '--verbose', '--recursive'],
    place,
  );
  assert.deepEqual([status, stdout], [0, 'No locks.\n']);
});

test('no message repeats a password', async () => {
  for (const url of [
    'nosuch://bo:hunter2@127.0.0.1/x',
    'nosuch://bo:hunter2 a/b@127.0.0.1/x',
    'chroot-1://bo:hunter2 a@127.0.0.1/x',
  ]) {
    const uses = [
      [url],
      ['list', url],
      ['list', '--json', url],
      ['list', `--${url}`],
      ['list', '--ssh', url],
      ['break', url],
      ['hold', url, '--', 'true'],
    ];
    for (const { status, stdout, stderr } of await Promise.all(uses.map((args) => runCli(args, place)))) {
      assert.ok(status === 1 || status === 2);
      assert.doesNotMatch(stdout + stderr, /hunter2/);
    }
  }
});
