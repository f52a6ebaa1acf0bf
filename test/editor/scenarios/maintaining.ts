// On a repository that real Breezy made, and must be able to read afterwards.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { plantLock } from '../../support/brz';
import { eventually } from '../../support/editor';
import { scratchFolder } from '../../support/scratch';

/** A shell would split this name, and the editor would expand it. */
const name = 'my trunk; $(true) ${userHome}';

const commitWithoutPacking = `
from breezy.bzr import pack_repo
pack_repo.RepositoryPackCollection.autopack = lambda self: None
tree = workingtree.WorkingTree.open(sys.argv[1])
for number in range(10): tree.commit('change %d' % number)
`;

export async function createUnpackedTree(brz) {
  const trunk = await brz.init(name);
  await brz.script(commitWithoutPacking, trunk);
  return trunk;
}

export async function maintaining(t, { brz, editor, trunk }) {
  const repository = join(trunk, '.bzr/repository');
  const list = (folder) => readdirSync(join(repository, folder)).sort();
  const { page, modal, notifications } = editor;

  const lenses = page.locator('.editor-instance .codelens-decoration a:visible');
  async function click(title) {
    // A pointer that rests on the breadcrumbs opens a tooltip over the first lenses.
    await page.mouse.move(900, 900);
    await lenses.filter({ hasText: title }).first().click();
  }
  const offers = (...titles) =>
    eventually(async () => assert.deepEqual([...new Set(await lenses.allInnerTexts())].sort(), titles.sort()));
  // The editor recycles its lines, so their order on the screen is not that in the page.
  const readReport = () =>
    page.locator('.editor-instance .view-line').evaluateAll((lines) =>
      lines
        .sort((a, b) => a.offsetTop - b.offsetTop)
        .map((line) => line.textContent)
        .join(' ')
        .replace(/\s+/g, ' '),
    );
  const reports = (pattern) => eventually(async () => assert.match(await readReport(), pattern));
  const isProgress = ({ buttons }) => buttons.includes('Cancel');
  const told = (pattern) =>
    eventually(async () => {
      const all = await notifications.read();
      const found = all.find((each) => pattern.test(each.message) && !isProgress(each));
      return found ?? assert.fail(`No ${pattern} among ${JSON.stringify(all)}`);
    }, 45_000);
  const scenario = (title, body) =>
    t.test(title, async () => {
      try {
        await body();
      } finally {
        if (await modal.isOpen()) await modal.answer('Cancel');
        // Progress lingers for a moment, and has no button that clears it.
        await eventually(async () => assert.ok(!(await notifications.read()).some(isProgress)));
        await notifications.clear();
      }
    });

  await scenario('a check is on the row, and is offered after a break', async () => {
    plantLock(join(trunk, '.bzr/branch/lock'));
    await eventually(async () => assert.equal((await editor.statusBar.read())?.text, '1'), 60_000);
    await editor.statusBar.click();
    assert.ok((await editor.tree().contextActions(/^my trunk/)).includes('Check Repository'));
    await editor.runCommand('Lockkeeper: Break Lock…');
    await modal.answer('Break Lock');
    await notifications.answer('Broke ', 'Check Repository');
    await reports(/^No damage was found\. Not examined.*Packs: 10 Revisions: 10 Size: \d.*Packing is due.*brz check/);
    await offers('Check Again', 'Back Up', 'Pack…', 'Run brz pack in a Terminal');
  });

  await scenario('damage is reported, Cancel and a held lock change nothing, and Repair mends it', async () => {
    const packs = list('packs');
    renameSync(join(repository, 'packs', packs[0]), join(repository, 'obsolete_packs', packs[0]));
    await click('Check Again');
    await reports(/^This repository is damaged, and Repair can mend it\./);
    await offers('Check Again', 'Back Up', 'Repair…');
    await editor.runCommand('Lockkeeper: Pack Repository with brz');
    await told(/was not packed, because it is damaged/);

    await click('Repair…');
    assert.ok((await modal.read()).detail.includes(packs[0].replace('.pack', '')));
    await modal.answer('Cancel');
    plantLock(join(repository, 'lock'));
    await click('Repair…');
    await modal.answer('Repair');
    await eventually(
      async () => assert.ok((await notifications.read()).some(({ buttons }) => buttons.includes('Show Locks'))),
      45_000,
    );
    assert.deepEqual(list('packs'), packs.slice(1));
    rmSync(join(repository, 'lock/held'), { recursive: true });

    await editor.runCommand('Lockkeeper: Repair Repository…');
    await modal.answer('Repair');
    await reports(/^No damage was found\..*Just done/);
    assert.deepEqual(list('packs'), packs);
    assert.match(await brz.run(['log', '-v'], trunk), /change 9[^]*change 0/);
  });

  await scenario('brz packs in a terminal, and the report follows', async () => {
    await click('Run brz pack');
    await reports(/Packs: 1 Revisions: 10 .*Ran brz pack.*Leftovers/);
    await offers('Check Again', 'Back Up', 'Clean Up…');
  });

  await scenario('Clean Up deletes the obsolete packs once it is confirmed', async () => {
    const obsolete = list('obsolete_packs');
    assert.notDeepEqual(obsolete, []);
    await click('Clean Up…');
    await modal.answer('Cancel');
    await click('Clean Up…');
    assert.match((await modal.read()).detail, /obsolete/);
    assert.deepEqual(list('obsolete_packs'), obsolete);
    await modal.answer('Clean Up');
    await offers('Check Again', 'Back Up');
    assert.deepEqual(list('obsolete_packs'), []);
    await brz.run(['check'], trunk);
  });

  await scenario('Repair asks where a branch goes on, when that is not clear', async () => {
    await brz.run(['uncommit', '--force'], trunk);
    const tip = join(trunk, '.bzr/branch/last-revision');
    const wanted = readFileSync(tip, 'utf8');
    writeFileSync(tip, '');
    await editor.runCommand('Lockkeeper: Check Repository and Verify Its History');
    await editor.quickInput.pick(/^my trunk/);
    await reports(/last-revision file.*run Repair, and choose/);
    assert.doesNotMatch(await readReport(), /--tip/);
    await click('Repair…');
    await editor.quickInput.pick(/^revision 9/);
    assert.match((await modal.read()).detail, /Move the branch .* to revision 9/);
    await modal.answer('Repair');
    await reports(/^No damage was found/);
    assert.equal(readFileSync(tip, 'utf8'), wanted);
  });

  await scenario('Back Up copies the control directory and leaves no lock', async () => {
    await click('Back Up');
    await told(/^Backed up \d+ files .*backup\.bzr\.~1~/);
    assert.deepEqual(
      readFileSync(join(trunk, 'backup.bzr.~1~/repository/pack-names')),
      readFileSync(join(repository, 'pack-names')),
    );
    assert.ok(!existsSync(join(repository, 'lock/held')));
  });

  await scenario('Pack combines the packs without brz, once it is confirmed', async () => {
    await brz.run(['commit', '--unchanged', '-m', 'after the backup'], trunk);
    const log = await brz.run(['log', '-v'], trunk);
    await editor.runCommand('Lockkeeper: Pack Repository If Due…');
    await told(/^Packing is not due/);
    await editor.runCommand('Lockkeeper: Pack Repository…');
    assert.match((await modal.read()).detail, /Combine the 2 packs/);
    assert.equal(list('packs').length, 2);
    await modal.answer('Pack');
    await reports(/^No damage was found\..*Packs: 1 Revisions: 11 /);
    assert.equal(await brz.run(['log', '-v'], trunk), log);
  });

  await scenario('Back Up To makes a mirror that Breezy opens', async () => {
    const copy = join(scratchFolder(), 'copy');
    await editor.runCommand('Lockkeeper: Back Up Repository To…');
    await editor.quickInput.answer(copy);
    await told(/^Backed up \d+ files .*copy/);
    assert.match(await brz.run(['log'], copy), /after the backup/);
  });

  await scenario('Sprout makes a tree of an old revision and offers to open it, and Push brings the rest', async () => {
    const copy = join(scratchFolder(), 'copy');
    await editor.runCommand('Lockkeeper: Sprout Branch…');
    await editor.quickInput.answer(copy);
    await editor.quickInput.answer('3');
    assert.deepEqual((await told(/copy/)).buttons, ['Open', 'Open in New Window']);
    assert.equal((await brz.run(['revno', '--tree'], copy)).trim(), '3');
    await editor.runCommand('Lockkeeper: Push Branch…');
    await editor.quickInput.answer(copy);
    await told(/brz update/);
    assert.match(await brz.run(['log'], copy), /after the backup/);
  });

  await scenario('Cancel ends a push that waits for a server, and shows no error', async () => {
    const silent = createServer((socket) => socket.resume().on('error', () => undefined));
    await once(silent.listen(0, '127.0.0.1').unref(), 'listening');
    const connected = once(silent, 'connection');
    await editor.runCommand('Lockkeeper: Push Branch…');
    await editor.quickInput.answer(`bzr://127.0.0.1:${silent.address().port}/copy`);
    await connected;
    await notifications.answer('Pushing', 'Cancel');
    await once(silent.close(), 'close');
    await eventually(async () => assert.deepEqual(await notifications.read(), []));
  });

  await scenario('Restore puts the backup back and keeps the newer state, and locks still show', async () => {
    await editor.runCommand('Lockkeeper: Restore Backup…');
    assert.match((await modal.read()).detail, /\.bzr\.retired\.\d/);
    await modal.answer('Restore');
    await reports(/^No damage was found\..*Revisions: 10 .*Just done/);
    assert.equal((await brz.run(['revno'], trunk)).trim(), '9');
    const [retired] = readdirSync(trunk).filter((entry) => entry.startsWith('.bzr.retired.'));
    assert.match(readFileSync(join(trunk, retired, 'branch/last-revision'), 'utf8'), /^10 /);
    plantLock(join(trunk, '.bzr/branch/lock'));
    await eventually(async () => assert.equal((await editor.statusBar.read())?.text, '1'));
    rmSync(join(trunk, '.bzr/branch/lock/held'), { recursive: true });
  });

  await scenario('Restore offers the retired copy, which undoes it, and warns before its plan', async () => {
    await brz.run(['tag', 'late'], trunk);
    await editor.runCommand('Lockkeeper: Restore Backup…');
    await editor.quickInput.pick('.bzr.retired.0');
    assert.match((await modal.read()).detail, /Warnings:[^]*These tags .*: late\.[^]*Plan:/);
    await modal.answer('Restore');
    await reports(/^No damage was found\..*Revisions: 11 .*Just done/);
    assert.equal((await brz.run(['revno'], trunk)).trim(), '10');
  });

  await scenario("Back Up and Pack work under the window's own hold, and Restore offers its release", async () => {
    await brz.commit(trunk);
    const record = () => readFileSync(join(repository, 'lock/held/info'), 'utf8');
    await editor.runCommand('Lockkeeper: Hold Lock');
    await told(/^You hold/);
    await notifications.clear();
    const held = record();
    await click('Back Up');
    await told(/^Backed up \d+ files .*backup\.bzr\.~2~$/);
    assert.ok(!existsSync(join(trunk, 'backup.bzr.~2~/repository/lock/held')));
    await editor.runCommand('Lockkeeper: Pack Repository…');
    await modal.answer('Pack');
    await reports(/Packs: 1 Revisions: 12 .*Combined 2 packs/);
    assert.equal(record(), held);
    await editor.runCommand('Lockkeeper: Restore Backup…');
    await editor.quickInput.pick('backup.bzr.~2~');
    await notifications.answer('Release it first', 'Release');
    await eventually(() => assert.ok(!existsSync(join(repository, 'lock/held'))));
  });

  await scenario('a Repair that leaves only the working tree does not call the repository beyond repair', async () => {
    writeFileSync(join(trunk, '.bzr/checkout/dirstate'), '');
    writeFileSync(join(repository, 'pack-names'), '');
    await click('Check Again');
    await click('Repair…');
    await modal.answer('Repair');
    await reports(/^Only a working tree is left to mend\..*Just done.*brz repair-workingtree/);
    // A person is slower than the check that follows Repair, which still finds the damage.
    await sleep(4000);
    assert.match((await editor.statusBar.read()).text, /damaged$/);
    await brz.run(['repair-workingtree', '--force', '-r', '-1'], trunk);
    await eventually(async () => assert.equal((await editor.statusBar.read()).text, '0'), 150_000);
  });

  await scenario('Stop Holder promises nothing of brz, and one question covers the locks that it leaves', async () => {
    const holder = await brz.hold('tree', trunk);
    t.after(holder.kill);
    await eventually(async () => assert.ok((await editor.tree().rows()).some(({ label }) => label === 'branch/lock')));
    await editor.runCommand('Lockkeeper: Stop Holder…');
    assert.match((await modal.read()).detail, /If it leaves locks, you are asked/);
    await modal.answer('Stop');
    assert.equal((await modal.read()).message, 'Break 2 locks?');
    await modal.answer('Break Locks');
    await told(/^Broke 2 /);
    assert.ok((await notifications.read()).every(({ message }) => !/stale/.test(message)));
    await brz.commit(trunk);
  });
}
