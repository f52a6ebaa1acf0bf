// `npm run screenshot [-- FILE [dark|light]]`: regenerates docs/images/locks.png from the packaged extension and a real Git.
import assert from 'node:assert/strict';
import { mkdir, rm } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { loadTestSupport } from './lib/harness.mjs';
import { main } from './lib/processes.mjs';
import { root, runNode } from './lib/project.mjs';

/** Git prints the whole path, so it is one that says nothing of the machine. */
const folder = '/tmp/shop';

await main(async () => {
  const [file = join(root, 'docs/images/locks.png'), theme = 'dark'] = process.argv.slice(2);
  await runNode('scripts/package.mjs', ['--no-types']);
  const { eventually, startEditor } = loadTestSupport('editor/index');
  const { terminalSettings } = loadTestSupport('editor/terminal');
  const { createGit } = loadTestSupport('git');
  const { writeFiles } = loadTestSupport('scratch');
  const git = createGit();
  // It fails if the folder exists, so nobody's files are removed below.
  await mkdir(folder);
  let editor, holder;
  try {
    const tree = relative(git.folder, folder);
    git.init(tree);
    writeFiles(git.env.HOME, { '.bashrc': "PS1='shop $ '\n" });
    editor = await startEditor({
      workspace: folder,
      env: git.env,
      viewport: { width: 1100, height: 480 },
      scale: 1.5,
      settings: {
        ...terminalSettings,
        'lockkeeper.notifyWhenBlocked': true,
        'window.commandCenter': false,
        'window.title': '${rootName}',
        'terminal.integrated.defaultLocation': 'editor',
        'terminal.integrated.initialHint': false,
        'workbench.colorTheme': theme === 'light' ? 'Default Light Modern' : 'Default Dark Modern',
      },
    });
    await editor.runCommand('Lockkeeper: Show Locks');
    await editor.terminal.open();
    holder = await git.pauseInEditor(tree);
    await editor.page.locator('.part.sidebar').getByText('git commit -a').first().waitFor();
    await holder.kill();
    await editor.terminal.run('git add .');
    await eventually(async () => assert.match(await editor.terminal.text(), /File exists/));
    await editor.page.locator('.notifications-toasts').getByRole('button', { name: 'Break Lock…' }).waitFor();
    await mkdir(dirname(file), { recursive: true });
    await editor.screenshot(file);
    console.log(`Wrote ${file}`);
  } finally {
    await holder?.kill();
    await editor?.close();
    await rm(folder, { recursive: true, force: true });
  }
});
