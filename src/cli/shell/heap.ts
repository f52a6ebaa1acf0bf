/**
 * For work that leaves much garbage, with which V8 would let the heap grow to four times what is live.
 * @param waits The work mostly waits, so it can afford the many collections that a small space for new objects costs.
 */
export async function keepHeapSmall({ waits = false, growthPercent = 50 } = {}): Promise<void> {
  const flags = `--heap-growing-percent=${growthPercent}${waits ? ' --semi-space-growth-factor=1' : ''}`;
  (await import('node:v8')).setFlagsFromString(flags);
}
