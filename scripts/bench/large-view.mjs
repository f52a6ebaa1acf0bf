// The installed extension in a real editor, on 5,000 branches with hundreds of locks: how long a person waits.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { loadTestSupport } from '../lib/harness.mjs';
import { makeBranches } from './fixtures.mjs';
import { medianTime, worstTime } from './rows.mjs';

const BRANCHES = 5000;
const FOREIGN = 100;
const DEAD = 200;
const REPEATS = 3;
const STARTS = 5;
const PATIENCE_MS = 120_000;

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** From the extension host's log. Our own is opened later, and stamps its first line up to a second late. */
function activationTime({ profile }) {
  const logs = join(profile.userData, 'logs');
  const log = readdirSync(logs, { recursive: true }).find((path) => path.endsWith('remoteexthost.log'));
  // The log's times are local, as are those that `Date.parse` reads.
  return Date.parse(/^(\S+ \S+) .*_doActivateExtension lockkeeper\./m.exec(readFileSync(join(logs, log), 'utf8'))[1]);
}

/**
 * Runs in the page, since polling from outside takes the cores from what it times. It opens the view at the first count,
 * and gives the moments of that count, of the whole count in the status bar and in the view, and of the scan's end.
 */
async function watchFilling({ total, patienceMs }) {
  const { document } = globalThis;
  const item = () => document.querySelector('.statusbar-item[id^="lockkeeper.lockkeeper"]');
  const topRow = () => document.querySelector('.part.sidebar .customview-tree [data-index="0"] .label-description');
  const deadline = Date.now() + patienceMs;
  async function when(isSo) {
    while (!isSo()) {
      if (Date.now() > deadline) throw new Error(`The editor never got to ${isSo}`);
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
    return Date.now();
  }
  const first = await when(() => parseInt(item()?.textContent) > 0);
  item().querySelector('a').click();
  const [counted, drawn, end] = await Promise.all([
    when(() => item().textContent.trim() === String(total)),
    when(() => parseInt(topRow()?.textContent) === total),
    when(() => !item().getAttribute('aria-label').includes('still looking')),
  ]);
  return { first, counted, drawn, end };
}

async function timeFilling(editor, until) {
  const moments = await editor.page.evaluate(watchFilling, { total: FOREIGN + DEAD, patienceMs: PATIENCE_MS });
  const activatedAt = await until(() => activationTime(editor));
  return Object.fromEntries(Object.entries(moments).map(([name, at]) => [name, at - activatedAt]));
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

  const until = (check) => eventually(check, PATIENCE_MS);
  const fills = [];
  while (fills.length < STARTS) {
    const started = await startEditor({ workspace, env: brz.env });
    fills.push(await timeFilling(started, until).finally(started.close));
  }

  const fillTime = (moment, what, targetMs) =>
    medianTime(
      `Large view: from activation to ${what}`,
      fills.map((fill) => fill[moment]),
      targetMs,
    );

  const editor = await startEditor({ workspace, env: brz.env });
  const { modal, page, quickInput } = editor;
  const view = editor.tree();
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
    await timeFilling(editor, until);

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
      fillTime('first', 'the first count'),
      fillTime('counted', 'the whole count in the status bar'),
      fillTime('drawn', `all ${FOREIGN + DEAD} locks of ${BRANCHES.toLocaleString('en')} branches in the view`, 2000),
      fillTime('end', 'the end of the scan'),
      worstTime('Large view: a new lock is in the view', show, 1000),
      worstTime('Large view: from Break Lock… to its picker', pick, 1000),
      worstTime('Large view: from Break All Stale Locks… to its dialog', [ask]),
      worstTime(`Large view: ${DEAD} stale locks are broken and gone from the view`, [breakAll]),
    ];
  } finally {
    await editor.close();
  }
}
