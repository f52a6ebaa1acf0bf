// `npm run test:quick`: the test files that need nothing but Node and node_modules. They are told by what they import.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { main } from './lib/processes.mjs';
import { installDependencies, root } from './lib/project.mjs';
import { findTestFiles, runTestFiles } from './test/pool.mjs';

/** The ways in which a test reaches a server, an editor, the build or another program. */
const NEEDS_MORE = /child_process|support\/(programs|servers|editor|cli|wine|conda-tools|faults)\b|\/scripts\//;

function isQuick(file, seen = new Set()) {
  if (seen.has(file)) return true;
  seen.add(file);
  const imports = [...readFileSync(file, 'utf8').matchAll(/ from '([^']+)';$/gm)].map(([, name]) => name);
  return imports.every((name) => {
    const path = name.startsWith('.') ? join(dirname(file), name).replaceAll('\\', '/') : name;
    if (NEEDS_MORE.test(path.replace(root, ''))) return false;
    const isHelper = path.startsWith(join(root, 'test').replaceAll('\\', '/')) && !path.endsWith('.json');
    return !isHelper || isQuick(existsSync(`${path}.ts`) ? `${path}.ts` : `${path}/index.ts`, seen);
  });
}

await main(async () => {
  await installDependencies();
  const files = findTestFiles(process.argv.slice(2)).filter((file) => isQuick(join(root, file)));
  await runTestFiles(files.map((file) => ({ file })));
});
