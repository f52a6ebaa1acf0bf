// Rows of the benchmark's table.
export const row = (name, ours, target, met) => ({ name, ours, target, met });

/** The slowest of some times in milliseconds, against a limit if there is one. */
export function worstTime(name, samples, limit) {
  const worst = Math.max(...samples);
  const label = samples.length > 1 ? `${name}, worst of ${samples.length}` : name;
  return row(label, `${Math.round(worst)} ms`, limit && `under ${limit} ms`, limit && worst < limit);
}

/** The same for the middle one, with the range, where one garbage collection is as long as the work. */
export function medianTime(name, samples, limit) {
  const sorted = samples.map(Math.round).sort((left, right) => left - right);
  const median = sorted[Math.floor(sorted.length / 2)];
  const ours = `${median} ms (${sorted[0]} to ${sorted.at(-1)})`;
  return row(`${name}, median of ${samples.length}`, ours, limit && `under ${limit} ms`, limit && median < limit);
}
