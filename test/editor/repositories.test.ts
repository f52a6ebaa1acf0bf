// Real brz, git and hg in one workspace, under the installed .vsix.
import { test } from 'node:test';
import { createBrz } from '../support/brz';
import { editorVersion, startEditor } from '../support/editor';
import { needs } from '../support/programs';
import { createUnpackedTree, maintaining } from './scenarios/maintaining';
import { createGitAndHg, threeSystems } from './scenarios/three-systems';

test(`repositories of three systems in VS Code ${editorVersion}`, needs('chromium', 'brz', 'git', 'hg'), async (t) => {
  const brz = createBrz();
  const [trunk, others] = await Promise.all([createUnpackedTree(brz), createGitAndHg(brz)]);
  const editor = await startEditor({
    workspace: brz.folder,
    env: brz.env,
    viewport: { width: 1280, height: 1000 },
    settings: { 'git.enabled': true },
  });
  t.after(editor.close);
  for (const scenarios of [maintaining, threeSystems]) await scenarios(t, { ...others, brz, editor, trunk });
});
