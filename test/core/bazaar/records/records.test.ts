// Our reading of revisions and inventories, beside Breezy's.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { readPackNames } from '../../../../src/core/bazaar/packs/collection';
import { packFormatOf } from '../../../../src/core/bazaar/packs/layout';
import { takeStock } from '../../../../src/core/bazaar/packs/stock';
import { Records } from '../../../../src/core/bazaar/records/records';
import { asUnicode, needsOf, parseRevision } from '../../../../src/core/bazaar/records/texts';
import { Trees } from '../../../../src/core/bazaar/records/trees';
import { createBrz } from '../../../support/brz';
import { needs } from '../../../support/programs';

// Enough files for pages of two levels, and enough revisions for deltas.
const BUILD = `
import json, os
tree = workingtree.WorkingTree.open(sys.argv[1])
tree.branch.nick = "Zo\\u00eb & co"
os.mkdir(tree.abspath("d")), os.symlink("d", tree.abspath("link"))
tree.add(["d", "link"])
for turn in range(6):
    names = [f"d/f{turn}-{n}" for n in range(200 if turn == 0 else 3)]
    for name in names + ["d/f0-0"]: open(tree.abspath(name), "w").write(f"{name} {turn}")
    tree.add(names, ids=[f"id<&\\u00e9'{name[2:]}".encode() for name in names])
    tree.commit(f"<turn> \\u00e9 {turn}\\nmore")
repo = tree.branch.repository
repo.pack()
with repo.lock_read():
    texts = lambda id: [entry.file_id + b"\\0" + entry.revision for path, entry in repo.get_inventory(id).iter_entries() if path or repo.supports_rich_root()]
    print(json.dumps({id.decode(): [repo.get_revision(id).get_summary(), sorted(text.decode() for text in texts(id))] for id in repo.all_revision_ids()}))`;

for (const name of ['2a', 'pack-0.92', '1.14-rich-root']) {
  test(`format ${name}: each revision's facts and texts are Breezy's`, needs('brz'), async () => {
    const brz = createBrz();
    const path = await brz.init('tree', `--format=${name}`);
    const expected = JSON.parse(await brz.script(BUILD, path));
    const files = await new Lockkeeper({ environment: brz.env }).connector.open(join(path, '.bzr/repository'));
    const format = packFormatOf((await files.get('format')).toString());
    const { packs } = await takeStock(files, format, await readPackNames(files, format), {});
    const records = Records.of(
      files,
      format,
      packs.filter(({ listed }) => listed),
    );
    const textsOf = async (sort, key) => {
      const { pages, texts } = needsOf((await records.get(sort, key)).toString('latin1'));
      return [...texts, ...(await Promise.all(pages.map((page) => textsOf('page', page)))).flat()];
    };

    assert.equal(Object.keys(expected).length, 6);
    for (const [revision, [summary, texts]] of Object.entries(expected)) {
      assert.deepEqual(parseRevision((await records.get('revision', revision)).toString('latin1')), {
        nick: 'Zoë & co',
        summary,
      });
      assert.deepEqual((await textsOf('inventory', revision)).map(asUnicode).sort(), texts);
      assert.equal(await new Trees(records).isWhole(revision), true);
    }
  });
}
