import assert from 'node:assert/strict';
import { test } from 'node:test';
import { translate } from '../../../src/editor/files/aliases';
import { PAGE_ROWS, pagesOf } from '../../../src/editor/files/pages';

test('pages keep every row, in order, and no level is long', () => {
  for (const length of [201, 20_000, 100_001]) {
    const rows = Array.from({ length }, (_, index) => index);
    const pages = pagesOf(rows);
    assert.ok(pages.length > 1 && pages.length <= PAGE_ROWS);
    assert.deepEqual(pages.flat(), rows);
  }
});

test('a path is translated by the innermost folder that has it', () => {
  const aliases = [
    { given: '/link', real: '/real' },
    { given: '/link/inner', real: '/elsewhere' },
  ];
  assert.equal(translate(aliases, '/link/a.psd', 'real'), '/real/a.psd');
  assert.equal(translate(aliases, '/link/inner/a.psd', 'real'), '/elsewhere/a.psd');
  assert.equal(translate(aliases, '/linked/a.psd', 'real'), '/linked/a.psd');
  assert.equal(translate(aliases, '/real/a.psd', 'given'), '/link/a.psd');
});
