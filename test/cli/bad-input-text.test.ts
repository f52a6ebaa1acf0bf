// A holder's name, a branch's name and a server's message stay text, on a terminal and in what is sent to servers.
import assert from 'node:assert/strict';
import { chmodSync, existsSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { branchFiles, gitFiles, smallHeap } from '../support/bad-input';
import { runCli, startCliOnTerminal } from '../support/cli';
import { needs } from '../support/programs';
import { scratchFolder, writeFiles } from '../support/scratch';
import { serveFtp, serveHttp, serveSmart } from '../support/servers/scripted';

const oneLine = 'EVIL\x1b]8;;x\x07\x1b[2J\x9b\u202e\u2028\b';
const hostile = `${oneLine}\r\nFORGED`;

function assertInert(output) {
  assert.match(output, /EVIL/);
  assert.doesNotMatch(output, /[^\P{Cc}\n]|[\u202e\u2028]|^\s*FORGED/mu);
}

async function assertInertRun(args, place) {
  const { stdout, stderr } = await runCli([args[0], '--verbose', ...args.slice(1)], place);
  assertInert(stdout + stderr);
  return stdout;
}

test('holders, branches, refs and folders stay text in list, hold and break', async () => {
  const info = `user: ${JSON.stringify(hostile)}\nhostname: ${JSON.stringify(hostile)}\npid: 1\nnonce: n\n`;
  const folder = writeFiles(scratchFolder(), {
    ...branchFiles(hostile, { info, 'branch-list': `${oneLine}\n`, [`branches/${oneLine}/lock/held/info`]: info }),
    ...gitFiles('git/.git', { [`refs/heads/${hostile}.lock`]: '', 'gc.pid': '1 EVIL\x1b[2J' }),
    'hg/.hg/wlock': 'EVIL\u202e:1',
    'pointer/.git': `gitdir: ${hostile}`,
  });
  const [place, branch] = [smallHeap(), join(folder, hostile)];
  await assertInertRun(['list', '--recursive', folder], place);
  const { locks } = JSON.parse(await assertInertRun(['list', '--json', '--recursive', folder], place));
  assert.deepEqual([locks.length, locks.filter(({ holder }) => holder.user === hostile).length], [5, 2]);
  await assertInertRun(['hold', '--wait=0.05', branch, '--', 'true'], place);
  assert.match(await assertInertRun(['break', '--yes', branch], place), /^Broke/m);
  await assertInertRun([hostile], place);
});

test('sections and users stay text in credentials', async () => {
  const auth = `[${oneLine}]\nuser = """${hostile}"""\npassword = """${hostile}"""\n`;
  const place = smallHeap({ '.config/breezy/authentication.conf': auth });
  for (const options of [[], ['--json']])
    await assertInertRun(['credentials', '--show-password', ...options, 'ftp://h.test/'], place);
});

test('file names stay text in check and repair, and in a plan on a terminal', needs('python3'), async () => {
  const indices = Object.fromEntries(['packs/', 'indices/', 'lock/'].map((path) => [`repository/${path}`, '']));
  const files = {
    ...indices,
    'repository/format': 'Bazaar repository format 2a (needs bzr 1.16 or later)\n',
    'repository/pack-names': 'B+Tree Graph Index 2\nnode_ref_lists=0\nkey_elements=1\nlen=0\nrow_lengths=\n',
    'repository/obsolete_packs/': '',
    [`repository/upload/${hostile}`]: 'x',
    'branch/last-revision': '0 null:\n',
  };
  const branch = join(writeFiles(scratchFolder(), branchFiles(hostile, files)), hostile);
  utimesSync(join(branch, '.bzr/repository/upload', hostile), 0, 0);
  const place = smallHeap();
  for (const args of [['check'], ['check', '--json'], ['repair']]) await assertInertRun([...args, branch], place);
  const terminal = startCliOnTerminal(['clean-up', branch], place);
  await terminal.waitFor(/\[y\/N\]/);
  terminal.type('n\n');
  // Our own progress line erases itself.
  const screen = (await terminal.result).stdout.replaceAll('\r\n', '\n').replaceAll('\x1b[K', 'ERASE');
  assertInert(screen.replace(/ERASE[A-Z]?[a-z' ]*\r/g, '').replaceAll('ERASE', '\x1b[K'));
});

test("a server's message stays text", async (t) => {
  const realm = `Basic realm="${Buffer.from('EVIL\x9b\u202e\u2028').toString('latin1')}"`;
  const urls = await Promise.all([
    serveFtp(t, (verb) => ({ USER: `530-${hostile}\r\n530 No` })[verb]),
    serveSmart(t, 'bzr', () => ['error', hostile]),
    serveSmart(t, 'bzr+http', () => ['error', hostile]),
    serveHttp(t, 'http', (_, response) => response.writeHead(401, { 'www-authenticate': realm }).end()),
  ]);
  await assertInertRun(['list', ...urls], smallHeap());
  const { errors } = JSON.parse(await assertInertRun(['list', '--json', ...urls], smallHeap()));
  assert.equal(errors.length, urls.length);
  for (const { message } of errors) assertInert(message);
});

test("what a branch's files name adds no FTP command, HTTP line or ssh option", needs('sh'), async (t) => {
  const [commands, requests] = [[], []];
  const ftp = await serveFtp(t, (verb) => void commands.push(verb));
  const http = await serveHttp(t, 'http', ({ url, headers }, response) => {
    requests.push([url, headers.forged]);
    response.writeHead(404).end();
  });
  const folder = scratchFolder();
  const masters = [
    `${ftp}/a%0D%0ADELE%20b`,
    ftp.replace('ftp@', 'a%0ADELE%20b:x@'),
    `${http}/a%20HTTP/1.1%0D%0Aforged:%201%0D%0A%3F%23`,
    ...['-oProxyCommand=x@h.test', 'a%20-oProxyCommand=x@h.test', '%60x%60@h.test', 'a%0Ab@h.test', '-F'].map(
      (login) => `sftp://${login}/a`,
    ),
  ];
  masters.forEach((master, index) => writeFiles(folder, branchFiles(index, { 'branch/location': master })));
  writeFiles(folder, { 'bin/ssh': '#!/bin/sh\nprintf "%s\\n" "$@" >> "$0.log"\nexit 1\n' });
  chmodSync(join(folder, 'bin/ssh'), 0o755);
  const place = { env: { ...smallHeap().env, PATH: join(folder, 'bin') } };
  const list = async (...args) =>
    JSON.parse((await runCli(['list', '--json', '--ssh=openssh', ...args], place)).stdout);

  const { errors } = await list(...masters.map((_, index) => join(folder, `${index}`)));
  assert.deepEqual(errors.map(({ code }) => code).sort(), [
    ...Array(5).fill('bad-location'),
    'no-repository',
    'unsupported',
    'unsupported',
  ]);
  assert.equal(commands.includes('DELE'), false);
  assert.ok(requests.length > 0);
  for (const [url, forged] of requests)
    assert.ok(url.startsWith('/a%20HTTP/1.1%0D%0Aforged:%201%0D%0A%3F%23/.bzr/') && !forged, url);
  assert.equal(existsSync(join(folder, 'bin/ssh.log')), false);

  await list('bzr+ssh://ada@h.test/$(EVIL);%0A');
  const words = readFileSync(join(folder, 'bin/ssh.log'), 'utf8');
  assert.match(words, /\n--\nh\.test\n$/);
  assert.doesNotMatch(words, /EVIL/);
});
