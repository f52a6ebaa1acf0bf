/** Runs one real Git command in a repository of its own, up to a moment at which it has a lock. */
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { promisify } from 'node:util';
import { currentPath } from '../conda-tools';
import { scratchFolder, writeFiles } from '../scratch';
import { HISTORY, HOOKS, LAYOUTS } from './commands';

export interface Trial {
  readonly git: 'system' | 'current';
  readonly layout: keyof typeof LAYOUTS;
  readonly hasHooks: boolean;
  readonly line: string;
  /** How many pauses it is let through. */
  readonly passes: number;
}

const SETTINGS = `[user]\nname = Ada\nemail = ada@example.test\n[init]\ndefaultBranch = main\n[protocol "file"]\nallow = always
[core]\nfsync = none\n[maintenance]\nautoDetach = false\n[gc]\nautoDetach = false\n`;
const PAUSE = '#!/bin/sh\nPAUSE_AS="${0##*/}" exec /bin/true\n';

/** Found without Lockkeeper's knowledge of where Git keeps them. */
export function lockFilesIn(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((path) => /(\.lock|\/packed-refs\.new|\/gc\.pid)$/.test(path))
    .map((path) => join(folder, path));
}

export function createTrials() {
  const root = scratchFolder();
  const [shim, hooks] = [join(root, 'pause.so'), join(root, 'hooks')];
  execFileSync('gcc', ['-shared', '-fPIC', '-o', shim, 'test/support/sweep/pause.c', '-ldl']);
  for (const name of [...HOOKS, 'editor']) chmodSync(join(writeFiles(hooks, { [name]: PAUSE }), name), 0o755);
  writeFiles(root, { '.gitconfig': SETTINGS, 'template/': '' });
  const histories = new Map<string, Promise<string>>();

  function placeFor({ git, layout, hasHooks }: Trial) {
    const folder = mkdtempSync(join(root, 'trial-'));
    const env = {
      T: folder,
      HOME: root,
      LC_ALL: 'C',
      PATH: git === 'current' ? currentPath : process.env.PATH,
      GIT_CONFIG_NOSYSTEM: '1',
      GIT_TEMPLATE_DIR: join(root, 'template'),
      GIT_DEFAULT_REF_FORMAT: layout === 'reftable' ? layout : 'files',
      GIT_EDITOR: `f() { ${hasHooks ? `${hooks}/editor;` : ''} echo '# x' >>"$1"; grep -q ^pick "$1" || echo x >>"$1"; }; f`,
      GIT_CONFIG_COUNT: '1',
      GIT_CONFIG_KEY_0: `url.${folder}/.insteadOf`,
      GIT_CONFIG_VALUE_0: 'here:',
    };
    const run = (script: string, cwd = folder) => promisify(execFile)('sh', ['-c', script], { cwd, env });
    return { folder, env, run };
  }

  function historyFor(trial: Trial): Promise<string> {
    const key = `${trial.git} ${trial.layout === 'reftable'}`;
    if (!histories.has(key)) {
      const { folder, run } = placeFor(trial);
      histories.set(
        key,
        run(HISTORY).then(() => folder),
      );
    }
    return histories.get(key);
  }

  /** `paused` is absent if the command ended first. */
  async function start(trial: Trial) {
    const { folder, env, run } = placeFor(trial);
    const [command, preparation = ':'] = trial.line.split(' => ').reverse();
    const { stdout } = await run(`{ cp -a ${await historyFor(trial)}/. . && ${LAYOUTS[trial.layout]} || exit
      ${preparation}; } >&2 </dev/null; pwd`);
    const cwd = stdout.trim();
    const hooksPath = trial.hasHooks ? `[core]\nhooksPath = ${hooks}\n` : '';
    writeFiles(folder, { '.gitconfig': SETTINGS + hooksPath });
    const child = spawn('sh', ['-c', command], {
      cwd,
      env: { ...env, HOME: folder, LD_PRELOAD: shim },
      detached: true,
      stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
    });
    // Every process of the command has the channel, even one that detaches. So it closes when the last has ended.
    const ended = once(child, 'close');
    const channel = child.stdio[3] as Duplex;
    const seen = new Set<string>();
    for await (const line of createInterface({ input: channel })) {
      const [group, label] = line.split(/ (.*)/);
      // Tables and temporary indices have other names in each run.
      const moment = label.replace(folder, '').replace(/0x[\w-]+|\d{2,}/g, 'N');
      const locks = seen.has(moment) ? [] : lockFilesIn(folder);
      if (locks.length > 0 && seen.add(moment).size > trial.passes) {
        const kill = async (): Promise<void> => {
          for (const leader of new Set([child.pid, Number(group)])) endGroup(leader);
          channel.resume();
          await ended;
        };
        const complaints = async (): Promise<string> =>
          (await run(`{ ${command}; } 2>&1 >/dev/null </dev/null; :`, cwd)).stdout;
        return { folder, paused: { moment, locks, kill, complaints } };
      }
      channel.write('\n');
    }
    await ended;
    return { folder };
  }

  return { root, start };
}

function endGroup(leader: number): void {
  try {
    process.kill(-leader, 'SIGKILL');
  } catch (error) {
    // The shell is gone where its Git has detached.
    if (error.code !== 'ESRCH') throw error;
  }
}
