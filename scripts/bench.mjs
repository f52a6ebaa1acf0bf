// `npm run bench [-- NAME...]`: prints our figures beside Breezy's, from one run.
// A benchmark is a module in scripts/bench that exports `run`, which gives rows of { name, ours, breezy, target, met }.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { basename, join } from 'node:path';
import { main } from './lib/processes.mjs';
import { installDependencies, root, runNode } from './lib/project.mjs';
import { installSystemPackages } from './test/system-packages.mjs';

const folder = join(root, 'scripts', 'bench');

function chooseBenchmarks(wanted) {
  // The modules cannot be imported to find out: they may need what is not installed yet.
  const known = readdirSync(folder)
    .filter(
      (file) => file.endsWith('.mjs') && /^export async function run\(/m.test(readFileSync(join(folder, file), 'utf8')),
    )
    .map((file) => basename(file, '.mjs'));
  const unknown = wanted.filter((name) => !known.includes(name));
  if (unknown.length > 0)
    throw new Error(`No benchmark is called ${unknown.join(' or ')}. Choose from: ${known.join(', ')}.`);
  return wanted.length > 0 ? wanted : known.sort();
}

/** Each has a process of its own, so that one's heap and timers cannot slow the next. */
async function measure(name) {
  console.log(`Running ${name}…`);
  const options = { cwd: root, execArgv: ['--import', 'tsx'] };
  const child = fork(join(root, 'scripts', 'lib', 'run-benchmark.mjs'), [join(folder, `${name}.mjs`)], options);
  let rows = [{ name, ours: 'failed: see above', met: false }];
  child.on('message', (message) => (rows = message));
  await once(child, 'close');
  return rows;
}

function printTable(rows) {
  const verdict = (met) => (met === undefined ? undefined : met ? 'yes' : 'NO');
  const body = rows.map(({ name, ours, breezy, target, met }) => [name, ours, breezy, target, verdict(met)]);
  const table = [['Measure', 'Lockkeeper', 'Breezy', 'Target', 'Met'], ...body].map((row) =>
    row.map((cell) => String(cell ?? '-')),
  );
  const widths = table[0].map((_, column) => Math.max(...table.map((row) => row[column].length)));
  table.splice(
    1,
    0,
    widths.map((width) => '-'.repeat(width)),
  );
  for (const row of table) console.log(`| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`);
}

await main(async () => {
  const names = chooseBenchmarks(process.argv.slice(2));
  await Promise.all([installDependencies(), installSystemPackages()]);
  await runNode('scripts/package.mjs', ['--no-types']);

  const rows = [];
  for (const name of names) rows.push(...(await measure(name)));
  const memory = `${Math.round(totalmem() / 2 ** 30)} GB`;
  console.log(
    `\n${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${memory}, ${type()}, Node ${process.version}\n`,
  );
  printTable(rows);
  const missed = rows.filter(({ met }) => met === false);
  if (missed.length > 0) throw new Error(`Missed: ${missed.map(({ name }) => name).join('; ')}`);
});
