// The installed extension in a real editor, on 5,000 branches with hundreds of locks: how long a person waits.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { loadTestSupport } from '../lib/harness.mjs';
import { makeBranches } from './fixtures.mjs';
import { worstTime } from './rows.mjs';

const BRANCHES = 5000;
const FOREIGN = 100;
const DEAD = 200;
const REPEATS = 3;
const PATIENCE_MS = 120_000;

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export async function run() {
  const { brzUser, createBrz, plantLock } = loadTestSupport('brz');
  const { eventually, startEditor } = loadTestSupport('editor/index');
  const brz = createBrz();
  const workspace = join(brz.folder, 'repository');
  const { branches, held } = makeBranches(workspace, BRANCHES, { held: FOREIGN });
  const free = branches.filter((branch) => !held.includes(branch)).map((branch) => join(branch, '.bzr/branch/lock'));
  const ended = { hostname: hostname(), user: brzUser, pid: spawnSync(process.execPath, ['-e', '']).pid };
  for (let index = 0; index < DEAD; index++) plantLock(free[REPEATS + index * 20], ended);

  const editor = await startEditor({ workspace, env: brz.env });
  const { modal, page, quickInput, statusBar } = editor;
  const view = editor.tree();
  const until = (check) => eventually(check, PATIENCE_MS);
  const shows = (count) => until(async () => assert.match((await view.rows())[0].description, RegExp(`^${count} `)));

  /** From Enter in the palette, so that the palette's own time is left out. */
  async function timeCommand(title, result) {
    await page.keyboard.press('F1');
    await quickInput.input.fill(`>Lockkeeper: ${title}`);
    await until(async () => assert.equal((await quickInput.items())[0].label, `Lockkeeper: ${title}`));
    return timed(async () => {
      await page.keyboard.press('Enter');
      await until(result);
    });
  }

  try {
    await until(async () => assert.match((await statusBar.read()).text, /^[1-9]/));
    const firstAt = Date.now();
    await statusBar.click();
    await until(async () => assert.equal((await statusBar.read()).text, String(FOREIGN + DEAD)));
    const wholeAt = Date.now();
    // The log's times are local, as are those that `Date.parse` reads.
    const activatedAt = Date.parse(/^(\S+ \S+) .*Activated/m.exec(await editor.readLog())[1]);
    await until(async () => assert.doesNotMatch((await statusBar.read()).ariaLabel, /still looking/));
    await shows(FOREIGN + DEAD);

    const [show, pick] = [[], []];
    for (let index = 0; index < REPEATS; index++) {
      plantLock(free[index]);
      show.push(await timed(() => shows(FOREIGN + DEAD + index + 1)));
      pick.push(
        await timeCommand('Break Lock…', async () => assert.match((await quickInput.items())[0].label, /^Branch lock/)),
      );
      await quickInput.cancel();
    }
    const ask = await timeCommand('Break All Stale Locks…', async () => assert.ok(await modal.isOpen()));
    const breakAll = await timed(async () => {
      await modal.answer('Break Locks');
      await shows(FOREIGN + REPEATS);
    });
    return [
      worstTime('Large view: from activation to the first count', [firstAt - activatedAt]),
      worstTime(
        `Large view: from activation to all ${FOREIGN + DEAD} locks of ${BRANCHES.toLocaleString('en')} branches`,
        [wholeAt - activatedAt],
        2000,
      ),
      worstTime('Large view: a new lock is in the view', show, 1000),
      worstTime('Large view: from Break Lock… to its picker', pick, 1000),
      worstTime('Large view: from Break All Stale Locks… to its dialog', [ask]),
      worstTime(`Large view: ${DEAD} stale locks are broken and gone from the view`, [breakAll]),
    ];
  } finally {
    await editor.close();
  }
}
