// node:test reports when its process ends, which an extension host does not do, so this small runner stands in.
import { writeFile } from 'node:fs/promises';

const tests = [];

export function test(name, body) {
  tests.push({ name, body });
}

/** Runs every test in order, and writes the results where the process outside looks for them. */
export async function run() {
  const results = [];
  for (const { name, body } of tests) {
    try {
      await body();
      results.push({ name });
    } catch (error) {
      results.push({ name, error: error?.stack ?? String(error) });
    }
  }
  const report = process.env.LOCKKEEPER_HOST_REPORT;
  if (report) await writeFile(report, JSON.stringify(results));

  const failures = results.filter((result) => result.error);
  if (results.length === 0) throw new Error('The suite has no tests.');
  if (failures.length > 0) throw new Error(failures.map(({ name, error }) => `${name}\n${error}`).join('\n\n'));
}
