/** `run` and `hold` between Windows processes. Wine has no .NET, so Node stands in for our git.exe and for Git. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createGit } from '../support/git';
import { writeFiles } from '../support/scratch';
import { needsWine, startWine } from '../support/wine';

const ACTOR = String.raw`
const { spawn } = require('child_process');
const { once } = require('events');
const fs = require('fs');
const step = (...words) => [process.execPath, __filename, ...words];
const cli = (...args) => spawn(process.execPath, ['C:\\lockkeeper\\cli.js', ...args]);
const queue = 'V:\\.git\\lockkeeper-turns\\queue.json';

async function ask() {
  const [port, key] = fs.readFileSync(process.env.LOCKKEEPER_TURNS, 'utf8').split(' ');
  const socket = require('net').connect(Number(port), '127.0.0.1');
  const send = (...fields) => socket.write(fields.join('\0') + '\0');
  // The server must outlast a reader that has the queue open.
  const reader = fs.openSync(queue);
  setTimeout(() => fs.closeSync(reader), 300);
  send(key, process.pid, '', 'V:\\', '', '', '', 'C:\\git.exe', 2, 'add', 'x');
  for await (const line of require('readline').createInterface(socket)) {
    if (/^(say|go|pass)/.test(line)) console.log(line);
    if (line.startsWith('go')) send(0);
  }
}

async function direct() {
  const holder = cli('hold', 'V:\\', '--', ...step('stay'));
  await once(holder.stdout, 'data');
  const runner = cli('run', '--', ...step('ask'));
  const seen = { stdout: '', stderr: '' };
  for (const name in seen) runner[name].on('data', (text) => (seen[name] += text));
  runner.stdout.once('data', () => holder.kill());
  const [status] = await once(runner, 'close');
  console.log(JSON.stringify({ status, ...seen, pid: holder.pid, left: JSON.parse(fs.readFileSync(queue)).tickets }));
  process.exit();
}

({ ask, direct, stay: () => (console.log('held'), process.stdin.resume()) })[process.argv[2]]();`;

test('a run waits for a hold under Wine, and has the turn when that is killed', needsWine(), async (t) => {
  const wine = startWine(t);
  wine.map('v:', createGit().init('shared'));
  writeFiles(wine.driveC, { 'actor.js': ACTOR });
  const directed = await wine.node(['C:\\actor.js', 'direct']);
  assert.equal(directed.stderr, '');
  const { status, stdout, stderr, pid, left } = JSON.parse(directed.stdout);

  assert.match(stdout, RegExp(`^say Waiting for ".*stay" \\(pid ${pid}\\).*\ngo \\w+ 10000 C:\\\\.*\\.trace\n$`));
  assert.match(stderr, /^.*In cmd and PowerShell they go round the queue.*csc\.exe could not make it\.\n$/);
  assert.deepEqual([status, left], [0, []]);
});
