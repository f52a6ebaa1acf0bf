import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, test } from 'node:test';
import { runCli } from '../../support/cli';
import { cloneWith, startLoginServer } from '../../support/git-logins';
import { needs } from '../../support/programs';
import { scratchFolder } from '../../support/scratch';
import { makeKey, startSshd } from '../../support/servers/sshd';

const origin = (url) => `[remote "origin"]\nurl = ${url}\n`;
const helpers = (...commands) => `[credential]\n${commands.map((command) => `helper = "${command}"\n`).join('')}`;
const all = (answer, ...fields) =>
  [answer, ...answer.others].map((login) => fields.map((field) => login[field]).join(' '));

describe('logins over HTTP', needs('git'), () => {
  test('each is tried once, nothing is erased, and one can be forgotten', async () => {
    const { host, sent } = await startLoginServer();
    const old = `http://ada:OLD@other.test\nhttp://ada:OLD@${host}\nhttp://cy:cy-secret@${host}\n`;
    const { home, explain, logins } = cloneWith({
      local: origin(`http://${host}/game.git`) + helpers('absent', 'store', 'store --file ~/new'),
      files: { '.git-credentials': old, new: `http://ada:ada-secret@${host}\nhttp://ada:OLD@${host}\n` },
    });
    const tested = await logins.test(await explain());
    assert.deepEqual(all(tested, 'user', 'line', 'access'), [
      'ada 2 refused',
      'cy 3 read',
      'ada 1 write',
      'ada 2 refused',
    ]);
    assert.deepEqual(sent, ['ada:OLD', 'cy:cy-secret', 'cy:cy-secret', 'ada:ada-secret']);
    assert.match(tested.conclusion, /git-credentials, line 2, which is refused\. .*new, line 1 works\. Remove line 2/);
    assert.match(tested.warnings.join(), /absent \(.*config, line 6\) is not installed/);
    assert.equal(readFileSync(join(home, '.git-credentials'), 'utf8'), old);
    await logins.forget(tested);
    assert.deepEqual(all(await explain(), 'password'), ['cy-secret', 'ada-secret', 'OLD']);
    assert.match(readFileSync(join(home, '.git-credentials'), 'utf8'), /other\.test/);
    // An old Git would erase the good password too, and so is not asked to.
    await logins.forget(tested.others[2]).catch(({ code }) => assert.equal(code, 'unsupported'));
    assert.match(readFileSync(join(home, 'new'), 'utf8'), /ada-secret/);
  });

  for (const [name, server, local, accesses, sent, said] of [
    ['wants Digest', { challenge: 'Digest realm="x", nonce="n"' }, '', 'refused,write', [], /line 2 works/],
    ['wants only NTLM', { challenge: 'NTLM' }, '', ',', [], /signs people in by ntlm/],
    ['never asks for a login', { anonymous: () => 404 }, '', ',', [], /404.*Git sends none/],
    ['has a pinned key', {}, '[http]\npinnedPubkey = sha256//x\n', ',', [], /pinnedPubkey/],
    [
      'guards only the push itself',
      { anonymous: (method) => (method === 'GET' ? 200 : 401) },
      '',
      'refused,write',
      ['ada:OLD', 'ada:ada-secret'],
      /line 2 works/,
    ],
    [
      'is open to all',
      { anonymous: () => 200 },
      'pushurl = URL\npushurl = /far\n',
      'write,write',
      ['ada:OLD', 'ada:ada-secret'],
      /with no login.*\/far, which was not tested/,
    ],
  ])
    test(`a server that ${name} is met as Git meets it`, async () => {
      const { host, sent: received } = await startLoginServer(server);
      const url = `http://${host}/game.git`;
      const { explain, logins } = cloneWith({
        local: origin(url) + local.replace('URL', url) + helpers('store'),
        files: { '.git-credentials': `http://ada:OLD@${host}\nhttp://ada:ada-secret@${host}\n` },
      });
      const tested = await logins.test(await explain());
      assert.deepEqual([all(tested, 'access').join(), received], [accesses, sent]);
      assert.match(tested.conclusion, said);
    });

  test('a login that Git cannot read is named', async () => {
    const bare = cloneWith({ local: origin('https://ada@example.test:OLD@forge.test/game.git') });
    await assert.rejects(bare.explain(), /Git cannot use remote\.origin\.url in .*line 4.*%40/);
    const { explain } = cloneWith({
      local: origin('https://forge.test/game.git') + helpers('store'),
      files: { '.git-credentials': 'https://ada:one@forge.test\r\n' },
    });
    assert.match((await explain()).warnings.join(), /cannot read the login in \S+, line 1\. .*line ends/);
  });

  test('a setting that Git refuses is named', async () => {
    const { explain } = cloneWith({
      local: `${origin('http://h.test/game.git')}[credential]\nuseHttpPath = perhaps\n`,
    });
    await assert.rejects(explain(), /Git refuses credential\.usehttppath in .*config, line \d+\./);
  });

  test('the command line masks every password, and ends with the mend', async () => {
    const { host } = await startLoginServer();
    const clone = cloneWith({
      local:
        origin(`http://ada:OLD@${host}/game.git`) + helpers('!f() { echo username=ada; echo password=ada-secret; }; f'),
    });
    const [text, json] = await Promise.all(
      [[], ['--json']].map((options) => runCli(['credentials', '--verbose', '--test', ...options, 'origin'], clone)),
    );
    assert.doesNotMatch(text.stdout + text.stderr + json.stdout + json.stderr, /OLD|secret/);
    assert.match(text.stdout, /works\. Take the login out of remote\.origin\.url in \S+, line 4\.\n$/);
    assert.deepEqual(all(JSON.parse(json.stdout), 'source', 'access'), ['url refused', 'git-credential write']);
  });

  test('no login follows a redirect, and one for another server is not tried', async () => {
    const [server, other] = [await startLoginServer(), await startLoginServer()];
    server.redirect = `http://${other.host}`;
    const { explain, logins } = cloneWith({
      local: origin(`http://ada:OLD@${server.host}/game.git`) + helpers('store'),
      files: {
        '.git-credentials': `http://cy:cy-secret@${other.host}\n`,
        '.netrc': 'default login ada password any\n',
      },
    });
    const { access, conclusion } = await logins.test(await explain());
    assert.deepEqual([access, server.sent, other.sent], [null, ['ada:OLD'], []]);
    assert.match(conclusion, /redirects/);
  });

  test('a helper runs only with trust and leave, and askpass never', async () => {
    const ran = join(scratchFolder(), 'ran');
    const local = `${origin('https://forge.test/game.git')}${helpers(`!touch ${ran}; :`)}`;
    assert.equal((await cloneWith({ local, trusted: false }).explain()).isPartial, true);
    assert.equal((await cloneWith({ local }).explain('origin', { mayAsk: false })).isPartial, true);
    const aliased = `${origin('https://forge.test/game.git')}[alias]\ncredential-absent = !touch ${ran}\n`;
    const variables = { GIT_ASKPASS: '/usr/bin/touch' };
    const files = { '.gitconfig': helpers('absent') };
    const answer = await cloneWith({ local: aliased, files, variables, trusted: false }).explain();
    assert.deepEqual([answer.source, answer.password, existsSync(ran)], ['askpass', null, false]);
    await cloneWith({ local }).explain();
    assert.equal(existsSync(ran), true);
  });

  test("near misses and other programs' logins are named", async () => {
    const { explain } = cloneWith({
      local: `${origin('https://forge.test/game.git')}${helpers('store', '!git credential-store --file ~/b')}useHttpPath = true\n`,
      files: {
        '.git-credentials': 'https://ada:one@forge.test/game\n',
        b: 'https://ada:two@forge.test/game\n',
        '.config/breezy/authentication.conf': '[work]\nhost=forge.test\nuser=ada\npassword=three\n',
      },
    });
    const answer = await explain();
    assert.deepEqual(all(answer, 'password'), ['', 'one', 'two']);
    assert.match(
      answer.warnings.join('\n'),
      /line 1 is for \S+game, but.*\n.*is for \/game, but.*\n[^]*\[work\].*never reads/,
    );
  });

  test("a URL is rewritten outside a clone too, and a token in the user's place is masked", async () => {
    const token = `ghp_${'a1'.repeat(18)}`;
    const { home, explain } = cloneWith({
      files: { '.gitconfig': `[url "https://${token}@forge.test/"]\npushInsteadOf = git@forge.test:\n` },
    });
    const { secretUser, ...shown } = await explain('git@forge.test:game.git', { folder: home });
    assert.deepEqual([secretUser, shown.url, shown.line], [token, 'https://forge.test/game.git', 2]);
    assert.doesNotMatch(JSON.stringify(shown), /ghp_/);
    assert.equal(await explain('https://forge.test/trunk'), undefined);
  });
});

test("SSH keys are listed in ssh's order, and each is tried", needs('git', 'sshd', 'ssh-agent'), async () => {
  const sshd = await startSshd();
  after(() => sshd.stop());
  const keys = scratchFolder();
  const [, cy, ada] = ['stranger', 'cy', 'ada'].map((name) => makeKey(join(keys, name), { args: ['-C', name] }));
  sshd.authorize(
    ada,
    `command="case $SSH_ORIGINAL_COMMAND in git-upload*) eval $SSH_ORIGINAL_COMMAND;; *) echo 'Hi cy! You are in.';; esac" ${cy}`,
  );
  const variables = { SSH_AUTH_SOCK: join(keys, 'agent') };
  const agent = spawn('ssh-agent', ['-D', '-a', variables.SSH_AUTH_SOCK]);
  after(() => agent.kill());
  await once(agent.stdout, 'data');
  execFileSync('ssh-add', ['-q', join(keys, 'stranger'), join(keys, 'cy')], { env: { ...process.env, ...variables } });
  rmSync(sshd.keyFile);
  rmSync(`${sshd.keyFile}.pub`);
  const command = `ssh -F ${sshd.clientHome}/.ssh/config -i ${keys}/ada`;
  const clone = cloneWith({
    local: `${origin(sshd.url('ssh', `${keys}/far.git`))}[core]\nsshCommand = ${command}\n`,
    variables,
  });
  clone.git('init', '--quiet', '--bare', join(keys, 'far.git'));

  const answer = await clone.explain();
  assert.deepEqual(all(answer, 'key'), ['stranger', 'cy', `${keys}/ada`]);
  const tested = await clone.logins.test(answer);
  assert.deepEqual(all(tested, 'key', 'access', 'account'), ['cy read cy', 'stranger refused ', `${keys}/ada write `]);
  clone.git('config', 'core.sshCommand', `${command} -o IdentitiesOnly=yes`);
  assert.deepEqual(all(await clone.explain(), 'key'), [`${keys}/ada`]);
  chmodSync(join(keys, 'ada'), 0o644);
  assert.match((await clone.logins.test(await clone.explain())).conclusion, /cannot load it \(bad permissions\)/);
  clone.git('config', 'core.sshCommand', `${command} -o UserKnownHostsFile=/dev/null`);
  await assert.rejects(clone.logins.test(await clone.explain()), /^(?!.*debug).*host key is not known/s);
});
