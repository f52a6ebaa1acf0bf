// The size of the .vsix, and an install of the last commit from a Git URL, which needs the npm registry.
import { statSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { loadTestSupport } from '../lib/harness.mjs';
import { root, vsixPath } from '../lib/project.mjs';

const { installAndUse } = loadTestSupport('consumer');

export async function run() {
  const megabytes = statSync(vsixPath).size / 1e6;
  const started = performance.now();
  await installAndUse(`git+${pathToFileURL(root)}`);
  return [
    {
      name: 'The .vsix, with its six native parts',
      ours: `${megabytes.toFixed(2)} MB`,
      target: 'under 4 MB',
      met: megabytes < 4,
    },
    {
      name: 'Install from a Git URL, then use the command and the core',
      ours: `${Math.round((performance.now() - started) / 1000)} s`,
    },
  ];
}
