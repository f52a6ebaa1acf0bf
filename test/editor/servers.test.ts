// The installed .vsix in a real editor, against real servers. The scenarios share one window, which starts untrusted.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { test } from 'node:test';
import { createBrz, plantLock } from '../support/brz';
import { editorVersion, eventually, startEditor } from '../support/editor';
import { needs } from '../support/programs';
import { writeFiles } from '../support/scratch';
import { startFtp } from '../support/servers/ftp';
import { startRelay } from '../support/servers/relay';
import { startBrzServe } from '../support/servers/smart';
import { consenting } from './scenarios/consenting';
import { kerberos, startRealm } from './scenarios/kerberos';
import { signingIn } from './scenarios/signing-in';
import { createStandIns, writeLures } from './scenarios/untrusted-files';

async function createPlaces(t, brz) {
  writeFiles(brz.folder, { 'smart/': '', 'ftp/team/': '' });
  await Promise.all(
    ['work', 'smart/master', 'smart/upstream', 'smart/listed', 'ftp/team/trunk'].map((name) => brz.init(name)),
  );
  const at = (path) => join(brz.folder, path);
  const [realm, smart, ftp] = await Promise.all([
    startRealm(t, brz),
    startBrzServe(at('smart'), brz.env),
    startFtp({ root: at('ftp'), users: { ada: 'MARKER-ada', bo: 'MARKER-bo', cy: 'MARKER-cy' } }),
  ]);
  const [master, upstream, listed, ssh] = await Promise.all([1, 2, 3, 4].map(() => startRelay(smart.port)));
  t.after(() => Promise.all([master, upstream, listed, ssh, smart, ftp].map((server) => server.stop())));
  const standIns = createStandIns();
  const lureSettings = writeLures(at('work'), standIns, ssh.port);
  // The built-in client cannot honour this, so any SSH connection would start ssh.
  writeFiles(brz.home, { '.ssh/config': 'ProxyCommand /bin/false\n' });
  // Extensions get the environment of a login shell, which sets PATH anew.
  writeFiles(brz.home, { '.profile': `export PATH='${standIns.folder}':"$PATH"\n` });
  writeFiles(at('work'), {
    '.bzr/branch/branch.conf': `bound = True\nbound_location = ${smart.url('master', master.port)}\nparent_location = ${smart.url('upstream', upstream.port)}\n`,
    '.vscode/settings.json': JSON.stringify({
      ...lureSettings,
      'lockkeeper.locations': [smart.url('listed', listed.port)],
    }),
  });
  for (const [name, pid] of [
    ['work', 1],
    ['smart/master', 2],
    ['smart/upstream', 3],
  ])
    plantLock(at(`${name}/.bzr/branch/lock`), { pid });
  return { at, realm, smart, ftp, standIns, relays: { master, upstream, listed, ssh } };
}

test(`servers in VS Code ${editorVersion}`, needs('chromium', 'brz', 'apache2', 'krb5kdc', 'kinit'), async (t) => {
  const brz = createBrz();
  const places = await createPlaces(t, brz);
  const editor = await startEditor({
    workspace: places.at('work'),
    env: { ...brz.env, ...places.realm.env, PATH: places.standIns.folder + delimiter + brz.env.PATH },
    trusted: false,
    settings: { 'lockkeeper.pollSeconds': 3600 },
    viewport: { width: 1280, height: 1800 },
  });
  t.after(editor.close);
  const [view, locations] = [editor.tree(), editor.tree('Locations')];
  const textOf = async (tree) =>
    (await tree.rows()).map(({ label, description }) => `${label} ${description}`.trim()).join('\n');
  const window = {
    ...places,
    brz,
    editor,
    view,
    locations,
    shows: (pattern, tree = view) => eventually(async () => assert.match(await textOf(tree), pattern)),
    lacks: (pattern, tree = view) => eventually(async () => assert.doesNotMatch(await textOf(tree), pattern)),
    userSettings: () => readFileSync(editor.profile.settingsFile, 'utf8'),
  };
  let unfinished;
  const scenario = (name, body) =>
    t.test(name, async () => {
      // Each builds on the one before, and would only wait out its timeouts.
      assert.equal(unfinished, undefined, 'An earlier scenario failed.');
      try {
        unfinished = name;
        await body();
        unfinished = undefined;
      } finally {
        const folder = process.env.LOCKKEEPER_SCREENSHOTS;
        if (folder) await editor.screenshot(join(folder, `${name.replace(/\W+/g, '-').slice(0, 40)}.png`));
        if (await editor.modal.isOpen()) await editor.modal.answer('Cancel');
        await editor.notifications.clear();
      }
    });

  for (const scenarios of [consenting, signingIn, kerberos]) {
    unfinished = undefined;
    await scenarios(scenario, window);
  }
});
