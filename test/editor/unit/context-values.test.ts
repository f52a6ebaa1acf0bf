import assert from 'node:assert/strict';
import { test } from 'node:test';
import { contextFaults } from '../../../scripts/build/context-values.mjs';
import { manifest } from '../../../scripts/lib/project.mjs';
import { contextKeys, rowTags } from '../../../src/editor/ui/context-values';

test('a context value that is renamed in the code alone fails the build', () => {
  assert.deepEqual(contextFaults(manifest, { contextKeys, rowTags }), []);
  const renamed = {
    contextKeys: contextKeys.map((key) => (key === 'holding' ? 'isHolding' : key)),
    rowTags: { ...rowTags, problem: ['signOn', 'consent'] },
  };
  assert.deepEqual(
    [...new Set(contextFaults(manifest, renamed))],
    ['unknown key holding', 'unused key isHolding', 'unknown row word signIn'],
  );
});
