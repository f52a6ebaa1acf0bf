// Drives a real VS Code as a person would. A start takes several seconds, so share one among a file's tests.
import { workspaceUrl } from '../../../scripts/code-server/launch.mjs';
import { openBrowser } from './browser';
import { modal, notifications } from './messages';
import { quickInput } from './quick-input';
import { createScratch, startServer } from './server';
import { statusBar } from './status-bar';
import { terminal } from './terminal';
import { timeToasts } from './toast-pace';
import { treeView } from './tree-view';
import { workbench } from './workbench';

export { eventually } from './eventually';
export { editorVersion } from './server';

/**
 * Opens `options.workspace`, a folder or a .code-workspace file. The other options are `version`, `settings`, `env`,
 * `trusted` (default true), `vsix` (default the built one), `extensions`, `viewport` and `scale`.
 */
export async function startEditor(options) {
  const scratch = await createScratch(options);
  let server, browser;
  async function close() {
    await browser?.close();
    await server?.stop();
    await scratch.remove();
  }

  try {
    server = await startServer(scratch, options);
    browser = await openBrowser(options);
    const { page } = browser;
    await timeToasts(page);
    const window = workbench(page, scratch.profile);
    const open = (workspace) => window.load(() => page.goto(workspaceUrl(server.origin, workspace)));
    await open(options.workspace);
    return {
      ...window,
      page,
      home: scratch.home,
      profile: scratch.profile,
      quickInput: quickInput(page),
      modal: modal(page),
      notifications: notifications(page),
      statusBar: statusBar(page),
      terminal: terminal(page, window.runCommand),
      tree: (title) => treeView(page, title),
      open,
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
