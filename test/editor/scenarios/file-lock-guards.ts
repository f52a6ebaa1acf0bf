// What a committed .lfsconfig and a bad server can and cannot do.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { eventually } from '../../support/editor';
import { writeFiles } from '../../support/scratch';

/** Gives every request the reply that the test has set. */
export async function startLockServer() {
  const fake = { requests: 0, status: 200, body: {}, gate: undefined, answers: 0 };
  const server = createServer(async (request, response) => {
    fake.requests++;
    request.resume();
    await fake.gate;
    fake.answers++;
    response.writeHead(fake.status, { 'content-type': 'application/vnd.git-lfs+json', connection: 'close' });
    response.end(typeof fake.body === 'string' ? fake.body : JSON.stringify(fake.body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  // By name, so that its host is not that of the repository's remote.
  const url = `http://localhost:${server.address().port}/lfs`;
  return Object.assign(fake, { url, stop: () => new Promise((resolve) => server.close(resolve)) });
}

function listOf(locks) {
  const theirs = locks.map(([path, name], id) => ({ id: `${id}`, path, owner: { name } }));
  return { ours: [], theirs };
}

export async function guarding({ editor, scenario, fake, view, shows, text, told, refresh, showView, overwrite, ada }) {
  const { page, modal, notifications } = editor;
  const owner = '$(bug) [x](command:workbench.action.quit) **b**';

  await scenario('a host that only .lfsconfig names is asked about first', async () => {
    fake.body = listOf([
      ['../outside.psd', owner],
      ['art/map.psd', owner],
    ]);
    writeFiles(ada.folder, { '.lfsconfig': `[lfs]\nurl = ${fake.url}\n` });
    await shows(/^Not contacted\nAllow…/);
    assert.doesNotMatch(await text(), /hero\.psd|No files are locked/);
    assert.equal(fake.requests, 0);
    await view.click('Allow…');
    assert.equal((await modal.read()).message, 'Allow connections to localhost?');
    await modal.answer('Allow');
  });

  await scenario("a server's names stay text", async () => {
    await shows(/^\.\.\/outside\.psd .* not in this work tree$/m);
    assert.equal((await view.rows())[0].label.replaceAll('\u2060', ''), owner);
    const tooltip = await view.hover('map.psd');
    assert.ok((await tooltip.innerText()).replaceAll('\u2060', '').includes(owner));
    assert.equal(await tooltip.locator('a, strong, .codicon-bug').count(), 0);
    assert.equal(await page.locator('.part.sidebar .codicon-bug').count(), 0);
  });

  await scenario('a known lock is told while the server has still not answered', async () => {
    let answer;
    fake.gate = new Promise((resolve) => (answer = resolve));
    try {
      overwrite(ada, 'art/map.psd');
      // Had it waited for the timeout, the notice would end with a caveat.
      await told(/art\/map\.psd has been locked by .* with theirs\.$/m);
      await eventually(() => assert.equal(fake.requests - fake.answers, 1));
    } finally {
      answer();
    }
  });

  await scenario('a reply that is not JSON leaves the last locks, marked as old', async () => {
    fake.body = '<html>Sign in to the Wi-Fi</html>';
    await refresh();
    await shows(/^Could not be read\nRetry\n[^]*^map\.psd .* · old · art$/m);
    assert.match(await page.locator('.part.sidebar').innerText(), /May be out of date/);
    await notifications.clear();
  });

  await scenario('20,000 locks are shown in pages', async () => {
    fake.body = listOf(Array.from({ length: 20_000 }, (_, index) => [`art/${100_000 + index}.psd`, 'bo']));
    await view.click('Retry');
    await shows(/^bo 20,000 files/);
    if (!(await view.rows())[0].expanded) await view.click('20,000');
    await view.click('art/100200.psd …');
    await shows(/^100201\.psd bo · not on disk · art$/m);
  });

  await scenario('a server without locking says so once', async () => {
    Object.assign(fake, { status: 404, body: { message: 'Not found' } });
    writeFiles(ada.folder, { '.lfsconfig': `[lfs]\nurl = ${fake.url}/none\n` });
    await told(/not be asked again/);
    await shows(/^No file locking/);
  });

  await scenario('a wrong password is one row, with no prompt, and erases no login', async () => {
    const logins = (ada.storePassword('wrong'), ada.storedLogins());
    await ada.git('config', 'lfs.url', `${(await ada.git('remote', 'get-url', 'origin')).trim()}/info/lfs`);
    await editor.reload();
    await showView();
    await shows(/^Sign in again\nSign in/);
    assert.equal(await editor.quickInput.input.isVisible(), false);
    assert.deepEqual(await notifications.read(), []);
    assert.equal(ada.storedLogins(), logins);
  });
}
