// Builds everything and writes the .vsix at the root. Arguments go to the build.
import { main } from './lib/processes.mjs';
import { runNode, vsixPath } from './lib/project.mjs';

await main(async () => {
  await runNode('scripts/build.mjs', process.argv.slice(2));
  await runNode('node_modules/@vscode/vsce/vsce', [
    'package',
    '--no-dependencies',
    // With no repository address to point them at, the README's links stay relative.
    '--allow-missing-repository',
    '--no-rewrite-relative-links',
    // The allow-list names files, such as translations, that need not exist.
    '--allow-unused-files-pattern',
    '--out',
    vsixPath,
  ]);
});
