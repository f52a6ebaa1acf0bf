import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { eventually } from '../../support/editor';
import { writeFiles } from '../../support/scratch';

/** Takes only bob's login. It answers the first request of a push, which is as far as a test or a refusal gets. */
async function startServer(t) {
  const users = [];
  const server = createServer(({ headers, url }, response) => {
    const login = Buffer.from(headers.authorization?.slice('Basic '.length) ?? '', 'base64').toString();
    users.push(login.split(':')[0]);
    const service = url.split('service=')[1];
    if (login !== 'bob:MARKER-good') response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
    else response.writeHead(200, { 'content-type': `application/x-${service}-advertisement` }).end('0000');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close());
  return { host: `127.0.0.1:${server.address().port}`, users };
}

/** Every password here starts with MARKER. */
export async function gitLogins(t, { editor, view, home, workspace, shows, showsLine, explain, seen }) {
  const { modal, notifications, page, terminal } = editor;
  const { host, users } = await startServer(t);
  const url = `http://${host}/shop.git`;
  const [store, asked] = [join(home, '.git-credentials'), join(home, 'keychain.log')];
  const [other, old] = ['https://zed:MARKER-other@other.example.test\n', `http://ann:MARKER-old@${host}\n`];
  const git = (...words) => execFileSync('git', words, { cwd: workspace, env: { PATH: process.env.PATH, HOME: home } });
  const pageText = async () =>
    (await page.locator('.editor-instance .view-lines').innerText()).replace(/\s+/g, ' ').trim();
  writeFiles(home, {
    '.git-credentials': other + old,
    '.gitconfig': `[user]\nname=Ann\nemail=ann@example.test\n[credential]\nhelper=store\nhelper=${home}/keychain\n`,
  });
  const keychain = `#!/bin/sh\necho "$1" >> "$0.log"\n[ "$1" = get ] && printf 'username=bob\\npassword=MARKER-good\\n'\nexit 0\n`;
  writeFileSync(join(home, 'keychain'), keychain, { mode: 0o755 });
  git('commit', '--allow-empty', '-m', 'Start');
  git('remote', 'add', 'origin', url);

  await t.test("the view starts with a remote's login, asks no keychain, and opens its line", async () => {
    await terminal.open();
    await terminal.run('git remote');
    await shows(/^origin ann · ~\/.git-credentials, line 2\nauthentication.conf/);
    await view.click('origin');
    await showsLine(2);
    assert.deepEqual([existsSync(asked), users], [false, []]);
  });

  await t.test('a refused push offers a test, which connects after the click and ends with the mend', async () => {
    await terminal.run('git push origin HEAD');
    const offer = `The command failed. A test of the logins for ${url}`;
    await eventually(async () =>
      assert.ok((await notifications.read()).some(({ message }) => message.includes(offer))),
    );
    assert.deepEqual(users.splice(0), ['', 'ann']);
    // Git itself has erased the refused login.
    writeFileSync(store, other + old);
    writeFileSync(asked, '');
    await notifications.answer(offer, 'Test Logins');
    await shows(/^origin refused · ann · .*\nbob can write · not sent · .*keychain/);
    await eventually(async () => assert.match(await pageText(), /Access: refused/));
    seen.push(await pageText(), await view.rows());
    assert.match(await pageText(), /bob · .*: can write.*Git sends the login of ann .* works\. Remove line 2 of/);
    assert.deepEqual(users.splice(0), ['', 'ann', 'bob']);
  });

  await t.test('Forget This Login confirms, and erases that login alone', async () => {
    await view.inlineAction('origin', 'Forget This Login…');
    seen.push(await modal.read());
    assert.match(seen.at(-1).detail, /\.git-credentials, line 2/);
    assert.equal(readFileSync(store, 'utf8'), other + old);
    await modal.answer('Forget');
    await shows(/^origin click to ask its helper\nauthentication.conf/);
    assert.equal(readFileSync(store, 'utf8'), other);
    assert.match(readFileSync(asked, 'utf8'), /^(get\n)+$/);
    await view.click('origin');
    await shows(/^origin bob · .*keychain/);
  });

  await t.test("Explain gives Git's answer for a remote's URL", async () => {
    assert.match(await explain(url), /Git sends first\n +Remote: +origin\n.*\n +User: +bob\n +Password: +\*+\n/);
    assert.deepEqual(users, []);
  });
}
