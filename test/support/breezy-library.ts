import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Maps each input through `answer`, a Python function that `code` defines over Breezy's library. Both travel as JSON. */
export function askBreezy(code: string, inputs: readonly unknown[]) {
  const home = mkdtempSync(join(tmpdir(), 'breezy-home-'));
  const script = `import json, sys\n${code}\njson.dump([answer(each) for each in json.load(sys.stdin)], sys.stdout)`;
  try {
    const options = { input: JSON.stringify(inputs), env: { HOME: home, LANG: 'C.UTF-8' }, encoding: 'utf8' } as const;
    return JSON.parse(execFileSync('/usr/bin/python3', ['-c', script], options));
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}
