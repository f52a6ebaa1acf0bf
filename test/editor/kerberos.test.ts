// The installed .vsix reaches the system's GSSAPI library from a real editor.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { createBrz, plantLock } from '../support/brz';
import { editorVersion, eventually, startEditor } from '../support/editor';
import { needs } from '../support/programs';
import { scratchFolder } from '../support/scratch';
import { protectWithKerberos, startApache } from '../support/servers/apache';
import { startKdc } from '../support/servers/kdc';

test(
  `VS Code ${editorVersion} lists a lock with a Kerberos ticket alone`,
  needs('chromium', 'brz', 'apache2', 'krb5kdc', 'kinit'),
  async (t) => {
    const brz = createBrz();
    const [kdc, trunk] = await Promise.all([startKdc(), brz.init('trunk')]);
    t.after(kdc.stop);
    plantLock(join(trunk, '.bzr/branch/lock'));
    const apache = await startApache({
      root: brz.folder,
      modules: ['auth_gssapi'],
      env: kdc.serverEnv,
      extraConfig: protectWithKerberos(kdc),
    });
    t.after(apache.stop);
    const { KRB5_CONFIG, KRB5CCNAME } = await kdc.client({ ticket: 'valid' });
    const editor = await startEditor({
      workspace: scratchFolder(),
      env: { ...brz.env, KRB5_CONFIG, KRB5CCNAME },
      settings: { 'lockkeeper.locations': [`${apache.url}/trunk`] },
    });
    t.after(editor.close);

    await eventually(async () => assert.equal((await editor.statusBar.read())?.text, '1'), 60_000);
    await editor.statusBar.click();
    await eventually(async () => assert.match(JSON.stringify(await editor.tree().rows()), /pid 4242/), 30_000);
    assert.ok(apache.requests().includes(`200 ada@${kdc.realm} GET /trunk/.bzr/branch/lock/held/info`));
    assert.equal(await editor.page.locator('.quick-input-widget').isVisible(), false);
  },
);
