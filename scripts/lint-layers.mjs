// `npm run lint:layers`: fails on an import that layers.mjs bans, and on any cycle. Type imports count.
import { posix } from 'node:path';
import { cruise } from 'dependency-cruiser';
import { bans } from './layers.mjs';

const within = (paths) => `^(${paths.join('|').replaceAll('.', '\\.')})(/|$)`;
const forbidden = [
  { name: 'file-cycle', from: {}, to: { circular: true } },
  { name: 'vscode-outside-editor', from: { pathNot: '^src/editor/' }, to: { path: '(^|/@types/)vscode(/|$)' } },
  ...bans.map(({ name, importers, imported }) => ({
    name,
    from: { path: within(importers) },
    to: { path: within(imported) },
  })),
].map((rule) => ({ ...rule, severity: 'error' }));

/** dependency-cruiser's own rule counts a subfolder as part of its parent, and so misses a cycle between the two. */
function folderCycles(modules) {
  const imports = new Map(modules.map(({ source }) => [posix.dirname(source), new Set()]));
  for (const { source, dependencies } of modules)
    for (const { resolved } of dependencies)
      if (resolved.startsWith('src/')) imports.get(posix.dirname(source)).add(posix.dirname(resolved));
  const cycles = [];
  const seen = new Set();
  function visit(folder, trail) {
    if (trail.includes(folder)) cycles.push([...trail.slice(trail.indexOf(folder)), folder]);
    if (seen.has(folder)) return;
    seen.add(folder);
    for (const next of imports.get(folder)) if (next !== folder) visit(next, [...trail, folder]);
  }
  for (const folder of imports.keys()) visit(folder, []);
  return cycles;
}

const { output } = await cruise(['src'], {
  validate: true,
  ruleSet: { forbidden },
  tsPreCompilationDeps: true,
  doNotFollow: { path: 'node_modules' },
});
const faults = [
  ...output.summary.violations.map(({ rule, from, to }) => `${rule.name}: ${from} → ${to}`),
  ...folderCycles(output.modules).map((cycle) => `folder-cycle: ${cycle.join(' → ')}`),
];
if (faults.length > 0) {
  console.error([...faults, 'The layers are in docs/architecture.md.'].join('\n'));
  process.exitCode = 1;
}
