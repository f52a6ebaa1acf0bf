// The installed .vsix reaches the system's GSSAPI library from a real editor.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { plantLock } from '../../support/brz';
import { scratchFolder } from '../../support/scratch';
import { protectWithKerberos, startApache } from '../../support/servers/apache';
import { startKdc } from '../../support/servers/kdc';

/** A web server that wants Kerberos, and the `env` of someone with a ticket. */
export async function startRealm(t, brz) {
  const root = scratchFolder();
  await brz.run(['init', 'guarded'], root);
  plantLock(join(root, 'guarded/.bzr/branch/lock'), { pid: 88 });
  const kdc = await startKdc();
  t.after(kdc.stop);
  const apache = await startApache({
    root,
    modules: ['auth_gssapi'],
    env: kdc.serverEnv,
    extraConfig: protectWithKerberos(kdc),
  });
  t.after(apache.stop);
  const { KRB5_CONFIG, KRB5CCNAME } = await kdc.client({ ticket: 'valid' });
  return { apache, name: kdc.realm, env: { KRB5_CONFIG, KRB5CCNAME } };
}

export async function kerberos(scenario, { editor, realm, shows }) {
  await scenario('a lock is listed with a Kerberos ticket alone', async () => {
    await editor.runCommand('Lockkeeper: Add Location…');
    await editor.quickInput.answer(`${realm.apache.url}/guarded`, 'URL or path');
    await shows(/^pid 88 /m);
    assert.ok(realm.apache.requests().includes(`200 ada@${realm.name} GET /guarded/.bzr/branch/lock/held/info`));
    assert.equal(await editor.quickInput.input.isVisible(), false);
  });
}
