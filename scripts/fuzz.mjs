// `npm run fuzz [-- SEED [FACTOR]]`: every property test, with another seed and many times the runs, under a 256 MB heap.
import { randomInt } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { main, run } from './lib/processes.mjs';
import { installDependencies, root } from './lib/project.mjs';

const DEFAULT_FACTOR = 20;

function findPropertyTests() {
  return readdirSync(join(root, 'test'), { recursive: true })
    .map((path) => join('test', path))
    .filter((path) => path.endsWith('.test.ts') && /\bseeded\(/.test(readFileSync(join(root, path), 'utf8')))
    .sort();
}

await main(async () => {
  const [seed = `${randomInt(2 ** 31)}`, factor = `${DEFAULT_FACTOR}`, ...others] = process.argv.slice(2);
  if (!/^\d{1,10}$/.test(seed) || !/^[1-9]\d{0,5}$/.test(factor) || others.length > 0) {
    throw new Error('Usage: npm run fuzz [-- SEED [FACTOR]], with whole numbers.');
  }
  await installDependencies();
  const files = findPropertyTests();
  console.log(`Seed ${seed}, ${factor} times the usual runs, ${files.length} files.`);
  const env = {
    ...process.env,
    LOCKKEEPER_FUZZ_SEED: seed,
    LOCKKEEPER_FUZZ_FACTOR: factor,
    // Each file runs in a process of its own, which takes its heap from here.
    NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --max-old-space-size=256`,
  };
  const args = ['--import', 'tsx', '--test', '--test-reporter=spec', `--test-concurrency=${availableParallelism()}`];
  try {
    await run(process.execPath, [...args, ...files], { cwd: root, env });
  } finally {
    console.log(`To repeat this run: npm run fuzz -- ${seed} ${factor}`);
  }
});
