// Rows of the benchmark's table.
export const row = (name, ours, target, met) => ({ name, ours, target, met });

/** The slowest of some times in milliseconds, against a limit if there is one. */
export function worstTime(name, samples, limit) {
  const worst = Math.max(...samples);
  const label = samples.length > 1 ? `${name}, worst of ${samples.length}` : name;
  return row(label, `${Math.round(worst)} ms`, limit && `under ${limit} ms`, limit && worst < limit);
}
