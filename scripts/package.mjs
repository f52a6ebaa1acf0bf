// Builds everything and writes the .vsix at the root. Arguments go to the build.
import { embedPicture } from './build/page-picture.mjs';
import { main } from './lib/processes.mjs';
import { runNode, vsixPath } from './lib/project.mjs';

await main(async () => {
  await runNode('scripts/build.mjs', process.argv.slice(2));
  await runNode('node_modules/@vscode/vsce/vsce', [
    'package',
    '--no-dependencies',
    // The README is for someone with a clone, and with no repository address its links would be dead.
    '--readme-path',
    'media/extension-page.md',
    '--allow-missing-repository',
    // The allow-list names files, such as translations, that need not exist.
    '--allow-unused-files-pattern',
    '--out',
    vsixPath,
  ]);
  await embedPicture(vsixPath);
});
