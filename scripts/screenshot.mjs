// `npm run screenshot [-- FILE]`: regenerates docs/images/locks.png from the packaged extension, on the demo workspace.
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createDemo } from './demo.mjs';
import { loadTestSupport } from './lib/harness.mjs';
import { main } from './lib/processes.mjs';
import { root, runNode } from './lib/project.mjs';

const user = 'Ada <ada@example.test>';

await main(async () => {
  const file = process.argv[2] ?? join(root, 'docs/images/locks.png');
  await runNode('scripts/package.mjs', ['--no-types']);
  const { startEditor } = loadTestSupport('editor/index');
  const scratch = await mkdtemp(join(tmpdir(), 'lockkeeper-'));
  let demo, editor;
  try {
    demo = await createDemo(join(scratch, 'demo'), user);
    editor = await startEditor({
      workspace: demo.folder,
      env: { BRZ_EMAIL: user },
      viewport: { width: 1200, height: 780 },
      scale: 1.5,
      settings: { 'workbench.colorTheme': 'Default Dark Modern', 'window.commandCenter': false },
    });
    await editor.runCommand('Lockkeeper: Show Locks');
    await editor.tree().inlineAction('checkout/lock', 'Break Lock…');
    await editor.modal.read();
    // The modal dims the window behind it, which is most of what the picture is to show.
    await editor.page.addStyleTag({ content: '.monaco-dialog-modal-block { background: none !important; }' });
    await mkdir(dirname(file), { recursive: true });
    await editor.screenshot(file);
    console.log(`Wrote ${file}`);
  } finally {
    await editor?.close();
    demo?.stop();
    await rm(scratch, { recursive: true, force: true });
  }
});
