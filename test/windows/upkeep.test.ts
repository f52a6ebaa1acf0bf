/** Check, pack, back up and restore on Windows Node. The Linux `brz` makes the repositories, and judges them. */
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { createBrz, plantLock } from '../support/brz';
import { createGit } from '../support/git';
import { writeFiles } from '../support/scratch';
import { startFtp } from '../support/servers/ftp';
import { aroundRenames, needsWine, startWine } from '../support/wine';

/** A virus scanner, which Wine lacks: the first rename of each thing is refused, or with STUCK every one of `.bzr`. */
const SCANNER = aroundRenames(`(from, rename) => {
  const isRefused = process.env.STUCK ? from.endsWith('.bzr') : !seen.has(from);
  seen.add(from);
  return isRefused ? refuse() : rename();
}`);

describe('upkeep under Wine', needsWine(), () => {
  const wine = startWine();
  const brz = createBrz();
  let tree, ftp;
  before(async () => {
    wine.map('s:', brz.folder);
    [tree, ftp] = await Promise.all([brz.init('trunk'), startFtp()]);
  });
  after(() => ftp?.stop());

  async function succeed(args, options) {
    const { status, stdout, stderr } = await wine.lockkeeper(args, options);
    assert.equal(status, 0, stdout + stderr);
    return stdout;
  }

  test("a server's folders are searched though Windows could not have their names", async () => {
    const branch = join(ftp.root, 'names/fix:12');
    fs.cpSync(tree, branch, { recursive: true });
    plantLock(join(branch, '.bzr/branch/lock'));
    const { locks } = JSON.parse(await succeed(['list', '--json', '--recursive', ftp.url('names')]));
    assert.match(locks.map(({ url }) => url).join(), /^[^,]*\/fix:12\/\.bzr\/branch\/lock$/);
  });

  test('a mirror on a server is private, with nothing that all may write', async () => {
    await succeed(['back-up', '--to', ftp.url('mirror'), 's:\\TRUNK']);
    const modes = ['repository', 'repository/pack-names'].map(
      (path) => fs.statSync(join(ftp.root, 'mirror/.bzr', path)).mode & 0o777,
    );
    assert.deepEqual(modes, [0o700, 0o600]);
  });

  test('no mirror is made under a name that Windows programs cannot open', async () => {
    for (const name of ['NUL', 'copy.\\inner']) {
      const { status, stderr } = await wine.lockkeeper(['back-up', '--to', `S:\\${name}`, 'S:\\trunk']);
      assert.equal(status, 1);
      assert.match(stderr, /a name that Windows programs cannot open/);
    }
  });

  test('each change outwaits a virus scanner, and a restore that cannot rename says why', async () => {
    writeFiles(wine.driveC, { 'scanner.js': SCANNER });
    const env = { NODE_OPTIONS: '--require C:/scanner.js' };
    await brz.commit(tree);
    await succeed(['back-up', 'S:\\trunk'], { env });
    await brz.commit(tree);
    await succeed(['pack', '--yes', 'S:\\trunk'], { env });
    const restore = ['restore', '--yes', 'S:\\trunk\\BACKUP.BZR.~1~\\'];
    const stuck = await wine.lockkeeper(restore, { env: { ...env, STUCK: '1' } });
    assert.match(stuck.stderr, /refused to rename S:\\trunk\\\.bzr\. Close any program/);
    assert.match(await succeed(restore, { env }), /from revision 2 .* to revision 1 /);
    await brz.run(['check', tree]);
  });

  test('check says which shell its commands are for', async () => {
    writeFiles(wine.map('g:', createGit().init('damaged')), { '.git/index': 'junk' });
    const { stdout } = await wine.lockkeeper(['check', 'g:/']);
    assert.match(stdout, /mv \.git\/index \S+; if \(\$\?\) \{ git reset .*\r?\n.*in PowerShell/);
  });
});
