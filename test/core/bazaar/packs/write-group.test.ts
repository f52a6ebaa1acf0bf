// What a write group writes, as Breezy reads it.
import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { before, describe, test } from 'node:test';
import { inflateSync } from 'node:zlib';
import { limits, LockDirectory, Lockkeeper, LockkeeperError, PackRepository, WriteGroup } from '../../../../src/core';
import { needsOfWhole } from '../../../../src/core/bazaar/records/completeness';
import { root } from '../../../../scripts/lib/project.mjs';
import { createBrz } from '../../../support/brz';
import { intercept } from '../../../support/faults';
import { age, filesIn, NO_AUTOPACK, pack, recordsOf } from '../../../support/packing';
import { needs } from '../../../support/programs';
import { contentsOf, copyOf } from '../../../support/repositories';

const FORMATS = ['2a', 'pack-0.92'];
const REVISIONS = Array.from({ length: 12 }, (_, number) => `r${number}`);

/** For each format: a pack for each revision, the same after Breezy's repack, and an empty repository. */
const BUILD = `${NO_AUTOPACK}
import random, shutil
for name in sys.argv[2:]:
    form, path, rng = controldir.format_registry.make_controldir(name), f"{sys.argv[1]}/{name}", random.Random(1)
    tree = controldir.ControlDir.create_standalone_workingtree(path, format=form)
    lines = ["%x\\n" % rng.getrandbits(200) for _ in range(300)]
    for number in range(12):
        lines[rng.randrange(300)] = f"private to r{number}\\n"
        open(tree.abspath("text"), "w").write("".join(lines) + "no newline" * (number % 2))
        names = ["text"] * (number == 0) + [f"file{number}-{n}" for n in range(60 if number == 0 else 1)]
        for each in names[number == 0:]: open(tree.abspath(each), "w").write(each * (number % 3))
        tree.add(names, ids=[each.encode() for each in names])
        if number == 5: tree.add_parent_tree_id(b"ghost")
        tree.commit("change", rev_id=b"r%d" % number)
    shutil.copytree(path, path + "-packed")
    repository.Repository.open(path + "-packed").pack(clean_obsolete_packs=True)
    controldir.ControlDir.create(path + "-empty", format=form).create_repository(shared=True)`;

const CHECK_AND_PACK = `
for path in sys.argv[1:]:
    repo = repository.Repository.open(path)
    with repo.lock_read():
        result = repo.check()
        assert not result._report_items and not result.inconsistent_parents, (path, result._report_items)
    repo.pack()`;

describe('A write group', needs('brz'), () => {
  const brz = createBrz();
  brz.configure('[DEFAULT]\nrepository.fdatasync = False\ndirstate.fdatasync = False\n');
  const keeper = new Lockkeeper({ environment: brz.env, blocking: true });
  const at = (name) => join(brz.folder, name);
  const filesOf = (path) => keeper.connector.open(join(path, '.bzr/repository'));
  const open = async (path, fallbacks) => PackRepository.open(await filesOf(path), fallbacks);
  const identity = { user: 'Bo', ownNames: [], stealDead: false };
  const optionsFor = ({ files }) => ({ lock: new LockDirectory(files.clone('lock'), { identity }) });
  const start = (repository) => WriteGroup.start(repository, optionsFor(repository));
  const keysOf = async (path, sort) => [...(await (await open(path)).all(sort)).keys()];
  const bytesOf = (path) => statSync(join(path, '.bzr/repository/packs', filesIn(path, 'packs')[0])).size;
  async function fill(group, source, revisions, keep = () => true) {
    const { pages, texts } = await needsOfWhole(source, revisions);
    const keys = { revision: revisions, inventory: revisions, page: [...pages], text: [...texts] };
    for (const sort in keys)
      await group.copy(
        source,
        sort,
        keys[sort].filter((key) => keep(sort, key)),
      );
    return group;
  }
  /** Starting Breezy is slow, so the last test gives it all of these at once. */
  const [whole, partial] = [{ '2a': [], 'pack-0.92': [] }, []];
  before(() => brz.script(BUILD, brz.folder, ...FORMATS));

  for (const format of FORMATS) {
    const empty = () => copyOf(at(`${format}-empty`));

    test(`${format}: it takes only what is missing, and autopacks`, async () => {
      const [{ path }, source] = [empty(), await open(at(`${format}-packed`))];
      const target = await open(path);
      const autopacked = [];
      for (const revision of REVISIONS)
        autopacked.push((await (await fill(start(target), source, [revision])).commit()).autopacked ?? 0);
      assert.deepEqual(autopacked, [0, 0, 0, 0, 0, 0, 0, 0, 0, 10, 0, 0]);
      assert.deepEqual(await (await fill(start(target), source, REVISIONS)).commit(), {});
      for (const sort of ['text', 'page']) assert.equal((await target.walk(sort)).count, (await source.all(sort)).size);
      assert.deepEqual([filesIn(path, 'packs').length, filesIn(path, 'upload')], [3, []]);
      whole[format].push(path);
    });

    test(`${format}: an autopack deletes third copies, and nothing that Repair could need`, async () => {
      const [{ path }, source] = [empty(), await open(at(format))];
      const target = await open(path);
      const commit = async (revision) => (await fill(start(target), source, [revision])).commit();
      const retire = async (...packs) => {
        const replaces = packs.map(({ name }) => name);
        await WriteGroup.start(target, { ...optionsFor(target), replaces }).commit();
        return replaces;
      };
      const { pack: spare } = await commit('r0');
      const { pack: torn } = await commit('r1');
      const lone = start(target);
      await lone.add('text', { key: 'only\0here', bytes: Buffer.from('x') });
      await lone.copy(source, 'text', ['text\0r2']);
      const [, ...needed] = await retire(spare, torn, (await lone.commit()).pack);
      writeFileSync(join(path, `.bzr/repository/obsolete_packs/${torn.name}.tix`), '');
      for (const revision of REVISIONS.slice(0, 10)) needed.push((await commit(revision)).pack.name);
      assert.deepEqual(
        filesIn(path, 'obsolete_packs').toSorted(),
        needed.flatMap((name) => ['pack', ...target.format.suffixes].map((suffix) => `${name}.${suffix}`)).sort(),
      );
    });

    test(`${format}: a later revision's text does not come along`, async () => {
      const { path } = empty();
      const source = await open(at(`${format}-packed`));
      await (await fill(start(await open(path)), source, REVISIONS.slice(0, 4))).commit();
      const bytes = readFileSync(join(path, '.bzr/repository/packs', filesIn(path, 'packs')[0]));
      const groups = [...bytes.toString('latin1').matchAll(/gcb1z\n\d+\n\d+\n/g)];
      const stored = groups.map(({ 0: header, index }) => inflateSync(bytes.subarray(index + header.length))).join();
      assert.deepEqual([/to r3/.test(stored), /to r([4-9]|1\d)/.test(stored)], [format === '2a', false]);
      assert.deepEqual(await keysOf(path, 'revision'), REVISIONS.slice(0, 4));
      partial.push(path);
    });

    test(`${format}: a text is whole without those that it was a delta against`, async () => {
      const [target, source] = [await open(empty().path), await open(at(format))];
      await (await fill(start(target), source, ['r9'])).commit();
      assert.deepEqual(await target.get('text', 'text\0r9'), await source.get('text', 'text\0r9'));
    });

    test(`${format}: an incomplete revision is refused, and nothing is left`, async () => {
      const [{ path, file }, source] = [empty(), await open(at(format))];
      const target = await open(path);
      await (await fill(start(target), source, ['r0'])).commit();
      const before = contentsOf(file());
      for (const lacking of ['inventory', 'text', ...(format === '2a' ? ['page'] : [])]) {
        const group = await fill(
          start(target),
          source,
          ['r1', 'r2'],
          (sort, key) => sort !== lacking || /r2$/.test(key),
        );
        await assert.rejects(group.commit(), { code: 'damaged', message: new RegExp(`lacks the ${lacking}`) });
        assert.deepEqual(contentsOf(file()), before);
      }
    });

    test(`${format}: stacked, it needs no text of its base`, async () => {
      const [source, base] = [await open(at(format)), await open(empty().path)];
      await (await fill(start(base), source, ['r0'])).commit();
      const isNew = (_sort, key) => !key.endsWith('\0r0');
      const alone = await fill(start(await open(empty().path)), source, ['r1'], isNew);
      await assert.rejects(alone.commit(), /lacks the text/);
      const stacked = await open(empty().path, [base]);
      await (await fill(start(stacked), source, ['r1'], isNew)).commit();
      assert.deepEqual([(await stacked.all('revision')).size, (await stacked.own.all('revision')).size], [2, 1]);
    });

    test(`${format}: records are added as bytes, suspended, and resumed`, async () => {
      const [{ path }, source] = [empty(), await open(at(format))];
      const addAll = async (group, sorts) => {
        for (const sort of sorts)
          for await (const record of source.read(sort, (await source.all(sort)).keys())) {
            assert.equal(await group.add(sort, { ...record, bytes: Readable.from([record.bytes]) }), true);
            assert.equal(await group.add(sort, record), false);
          }
        return group;
      };
      const token = await (await addAll(start(await open(path)), ['revision', 'inventory', 'page'])).suspend();
      assert.deepEqual((await keeper.maintenance.planCleanUp(path)).steps, []);
      assert.deepEqual([(await keeper.maintenance.check(path)).ok, await keysOf(path, 'revision')], [true, []]);

      const target = await open(path);
      const resume = (token) => WriteGroup.resume(target, token, optionsFor(target));
      await assert.rejects((await resume(token)).commit(), /lacks the text/);
      const second = await (await addAll(await resume(token), ['text'])).suspend();
      await assert.rejects(resume(token), { code: 'not-found' });
      await assert.rejects(resume('../pack-names'), { code: 'not-found' });
      const [forBreezy, forgotten] = [copyOf(path).path, copyOf(path).path];
      await (await resume(second)).commit();
      assert.deepEqual(filesIn(path, 'upload'), []);

      age(forgotten);
      await keeper.maintenance.cleanUp(await keeper.maintenance.planCleanUp(forgotten));
      assert.deepEqual(filesIn(forgotten, 'upload'), []);
      const goOn = `
repo = repository.Repository.open(sys.argv[1])
with repo.lock_write(): repo.resume_write_group([sys.argv[2]]), repo.commit_write_group()`;
      if (format === '2a') await brz.script(goOn, forBreezy, second).then(() => whole[format].push(forBreezy));
      whole[format].push(path);
    });

    test(`${format}: what another writer added meanwhile is not written again`, async () => {
      const [{ path }, source] = [empty(), await open(at(format))];
      const late = await fill(start(await open(path)), source, REVISIONS);
      await (await fill(start(await open(path)), source, REVISIONS.slice(0, 6))).commit();
      await late.commit();
      assert.deepEqual([(await (await open(path)).walk('revision')).count, filesIn(path, 'upload')], [12, []]);
      whole[format].push(path);
    });

    test(`${format}: a large text streams in, and is copied as it is`, async () => {
      const [first, second] = [await open(empty().path), await open(empty().path)];
      const chunks = Array(9).fill(Buffer.concat([randomBytes(1000)], 1 << 20));
      const group = start(first);
      await group.add('text', { key: 'large\0r', bytes: Readable.from(chunks) });
      await group.commit();
      const copying = start(second);
      assert.equal(await copying.copy(first, 'text', ['large\0r']), 1);
      await copying.commit();
      assert.ok((await second.get('text', 'large\0r')).equals(Buffer.concat(chunks)));
      const path = second.files.path.replace('/.bzr/repository', '');
      const [[record]] = await recordsOf(brz, path);
      assert.ok(record.includes(createHash('sha1').update(Buffer.concat(chunks)).digest('hex')));
    });

    test(`${format}: damage is not copied, and what is sound can be`, async () => {
      const { path } = copyOf(at(format));
      const source = await open(path);
      const { pack: where, offset, length } = (await source.find('text', ['text\0r10'])).get('text\0r10');
      const file = join(path, '.bzr/repository', where.path);
      writeFileSync(file, readFileSync(file).fill(1, offset + length - 20, offset + length - 18));
      const target = await open(empty().path);
      const strict = start(target);
      await assert.rejects(strict.copyAll(source), { code: 'damaged' });
      await assert.rejects(strict.commit(), /has failed/);
      await strict.abort();
      const [lenient, lost] = [start(target), []];
      await lenient.copyAll(source, { moves: true, onUnreadable: (key) => lost.push(key) });
      await lenient.commit();
      assert.deepEqual(lost, format === '2a' ? ['text\0r10'] : ['text\0r10', 'text\0r11']);
      assert.equal((await target.all('text')).size, (await source.all('text')).size - lost.length);
    });

    test(`${format}: Pack is as small as Breezy's, and loses nothing in slices`, async (t) => {
      const [{ path }, sliced] = [copyOf(at(format)), copyOf(at(format)).path];
      const reader = await open(path);
      await pack(keeper, path);
      assert.ok(bytesOf(path) <= 1.25 * bytesOf(at(`${format}-packed`)));
      assert.match((await reader.get('text', 'text\0r7')).toString(), /private to r7/);
      const { packSliceKeys, packRunKeys } = limits;
      t.after(() => Object.assign(limits, { packSliceKeys, packRunKeys }));
      Object.assign(limits, { packSliceKeys: 3, packRunKeys: 5 });
      await pack(keeper, sliced);
      assert.deepEqual(filesIn(sliced, 'upload'), []);
      whole[format].push(path, sliced);
    });
  }

  test('one pack is packed again only if that saves room', async () => {
    const [source, { path }, tight] = [await open(at('2a')), copyOf(at('2a-empty')), copyOf(at('2a-packed'))];
    const group = start(await open(path));
    await group.copyAll(source);
    // As commits leave them, each version of the file is alone in its group.
    for (const name of REVISIONS) {
      await group.add('text', { key: `loose\0${name}`, bytes: await source.get('text', `text\0${name}`) });
      await group.intake.flush();
    }
    await group.commit();
    const before = bytesOf(path);
    assert.match((await pack(keeper, path)).done[0], /^Compressed the pack/);
    assert.ok(bytesOf(path) < before / 3);
    assert.deepEqual((await keeper.maintenance.planPack(path)).steps, []);

    const repository = await open(tight.path);
    const again = async () =>
      WriteGroup.repack(repository, { ...optionsFor(repository), replaces: [...repository.packs.keys()] }, true);
    await again();
    const packed = contentsOf(tight.file());
    assert.deepEqual([await again(), contentsOf(tight.file())], [undefined, packed]);
  });

  test('a kill at any rename leaves all of the commit or none', async () => {
    const [source, nine] = [await open(at('2a')), copyOf(at('2a-empty')).path];
    const target = await open(nine);
    for (const revision of REVISIONS.slice(0, 9)) await (await fill(start(target), source, [revision])).commit();
    const counts = new Set();
    // The tenth revision makes an autopack due. Its retiring of sixty files is cut short at the first few.
    for (let last = 0; last < 22; last++) {
      const { path } = copyOf(nine);
      let renames = 0;
      const dying = intercept(await filesOf(path), (name, _args, proceed) => {
        if (/^re(name|place)/.test(name)) renames++;
        return renames > last ? Promise.reject(new LockkeeperError('unreachable', 'Killed.')) : proceed();
      });
      await (await fill(start(await PackRepository.open(dying)), source, ['r9'])).commit().catch(() => undefined);
      for (const lock of (await keeper.list([path])).locks) await keeper.breakLock(lock);
      const { ok, revisions, packs } = await keeper.maintenance.check(path);
      assert.ok(ok, `at ${last}`);
      counts.add(`${revisions} in ${packs}`);
      partial.push(path);
    }
    assert.deepEqual([...counts], ['9 in 9', '10 in 10', '10 in 1']);
  });

  test('a long write that fails, or is cancelled, ends and leaves nothing', async () => {
    const bytes = randomBytes(5_000_000);
    for (const code of ['disk-full', 'cancelled']) {
      const [{ path, file }, controller] = [copyOf(at('2a-empty')), new AbortController()];
      const before = contentsOf(file());
      const files = intercept((await filesOf(path)).withCall({ signal: controller.signal }), (name, _args, proceed) => {
        if (!name.startsWith('write')) return proceed();
        return code === 'cancelled'
          ? (controller.abort(), proceed())
          : Promise.reject(new LockkeeperError(code, 'Full.'));
      });
      const group = start(await PackRepository.open(files));
      const write = async () => {
        for (let file = 0; file < 20; file++) await group.add('text', { key: `${file}\0r`, bytes });
      };
      await assert.rejects(write(), { code });
      await group.abort();
      assert.deepEqual(contentsOf(file()), before);
    }
  });

  test('it commits under a lock that the caller holds, and refuses what Breezy could not read', async () => {
    const target = await open(copyOf(at('2a-empty')).path);
    const { lock } = optionsFor(target);
    await lock.attempt();
    await (await fill(WriteGroup.start(target, { lock }), await open(at('2a')), ['r0'])).commit();
    await lock.confirm();
    const bytes = Buffer.from('x');
    for (const [sort, key] of [
      ['text', 'no-file'],
      ['revision', 'a b'],
      ['revision', '\u0100'],
      ['page', 'sha1:0'],
    ])
      await assert.rejects(start(target).add(sort, { key, bytes }), /cannot be added/);
    await assert.rejects(start(target).copyAll(await open(at('pack-0.92'))), /different formats/);
  });

  test("the API page's example copies a history", async () => {
    const example = /### Bazaar history[^]*?```js\n([^]*?)```/.exec(readFileSync(join(root, 'docs/api.md'), 'utf8'))[1];
    const { path } = copyOf(at('2a-empty'));
    const code = example.replace('trunk/', `${at('2a-packed')}/`).replace('archive/', `${path}/`);
    const names = { keeper, PackRepository, WriteGroup, LockDirectory };
    await new Function(...Object.keys(names), `return (async () => {${code}})()`)(...Object.values(names));
    assert.equal((await keysOf(path, 'revision')).length, 12);
    whole['2a'].push(path);
  });

  test('Breezy reads the same records in all of those, and checks and repacks them', async () => {
    for (const format of FORMATS) {
      const [expected, ...written] = await recordsOf(brz, at(format), ...whole[format]);
      for (const [position, records] of written.entries()) assert.deepEqual(records, expected, whole[format][position]);
    }
    await brz.script(CHECK_AND_PACK, ...Object.values(whole).flat(), ...partial);
  });
});
