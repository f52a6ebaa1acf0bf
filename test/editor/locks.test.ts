// The installed .vsix in a real editor, against real Breezy. The scenarios share one window, and each leaves it empty.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { createBrz } from '../support/brz';
import { editorVersion, eventually, startEditor } from '../support/editor';
import { needs } from '../support/programs';
import { writeFiles } from '../support/scratch';
import { breaking } from './scenarios/breaking';
import { holding } from './scenarios/holding';
import { opening } from './scenarios/opening';
import { showing } from './scenarios/showing';
import { watching } from './scenarios/watching';

async function createWorkspace(brz) {
  writeFiles(brz.folder, { 'projects/': '' });
  await Promise.all([brz.init('projects/trunk'), brz.run(['init-shared-repo', 'shared'])]);
  await brz.init('shared/feature');
  const workspace = join(brz.folder, 'both.code-workspace');
  writeFileSync(workspace, JSON.stringify({ folders: [{ path: 'projects' }, { path: 'shared/feature' }] }));
  return workspace;
}

test(`locks in VS Code ${editorVersion}`, needs('chromium', 'brz'), async (t) => {
  const brz = createBrz();
  const editor = await startEditor({
    workspace: await createWorkspace(brz),
    env: brz.env,
    settings: { 'files.watcherExclude': { '**/.bzr': true, '**/.bzr/**': true } },
  });
  t.after(editor.close);
  const view = editor.tree();
  const texts = async () => (await view.rows()).map(({ label, description }) => `${label} ${description}`.trim());
  const window = {
    brz,
    editor,
    view,
    texts,
    trunk: join(brz.folder, 'projects/trunk'),
    shows: (...wanted) =>
      eventually(async () => {
        const shown = await texts();
        assert.deepEqual(
          wanted.filter((text) => !shown.some((row) => (text instanceof RegExp ? text.test(row) : row === text))),
          [],
          `not among ${JSON.stringify(shown)}`,
        );
      }),
    isEmpty: () => eventually(async () => assert.match(await view.welcome(), /No locks are held/)),
    told: (pattern) =>
      eventually(async () => {
        const all = await editor.notifications.read();
        const found = all.find(({ message }) => pattern.test(message));
        assert.ok(found, `No ${pattern} among ${JSON.stringify(all)}`);
        return found;
      }),
    /** A Breezy process that holds a lock, and that ends with the test at the latest. */
    async hold(kind, at) {
      const holder = await brz.hold(kind, at);
      t.after(holder.kill);
      return holder;
    },
  };
  const scenario = (name, body) =>
    t.test(name, async () => {
      try {
        await body();
      } finally {
        if (await editor.modal.isOpen()) await editor.modal.answer('Cancel');
        await editor.notifications.clear();
      }
    });

  // Holding goes last, because it ends by closing the window.
  for (const scenarios of [opening, breaking, showing, watching, holding]) await scenarios(scenario, window);
});
