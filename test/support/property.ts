/** Parameters for fast-check: a fixed seed and few runs. `npm run fuzz` sets another seed and many times the runs. */
export function seeded(runs = 100) {
  const { LOCKKEEPER_FUZZ_SEED = 1, LOCKKEEPER_FUZZ_FACTOR = 1 } = process.env;
  return { seed: Number(LOCKKEEPER_FUZZ_SEED), numRuns: runs * Number(LOCKKEEPER_FUZZ_FACTOR) };
}
