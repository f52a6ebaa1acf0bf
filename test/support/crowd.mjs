// crowd.mjs REPOSITORY SEED FIRST COUNT ROUNDS [KILLS]: workers that do ordinary Git work side by side, with the git on
// the PATH. It prints what became of each command. A command that is to be killed is, in a hook, with its locks in hand.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';

const [repository, ...numbers] = process.argv.slice(2);
const [seed, first, count, rounds, kills = 0] = numbers.map(Number);
const done = [];

async function work(worker) {
  let state = seed * 1000 + worker + 1;
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  async function git(step, name, folder, line, variables = {}) {
    const env = { ...process.env, ...variables };
    const child = spawn('git', line.split(' '), {
      cwd: folder,
      env,
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    let said = '';
    child.stderr.on('data', (text) => (said += text));
    const [status, signal] = await once(child, 'exit');
    child.stderr.destroy();
    done.push({ step, name, outcome: signal ? 'killed' : status === 0 ? 'ok' : 'failed', said });
    return status === 0;
  }
  for (let round = 0; round < rounds; round++) {
    const name = `n${worker}x${round}`;
    const tree = `${repository}-${name}`;
    const edit = (path) => writeFileSync(path, name);
    const steps = [
      async () => {
        edit(`${repository}/${name}`);
        await git('add', name, repository, `add ${name}`);
        if (worker - first < kills && round === 1)
          await git('doomed', name, repository, `commit -qm doomed -- ${name}`, { DIE: '1' });
        await git('commit', name, repository, `commit -qm commit-${name} -- ${name}`);
      },
      async () => {
        if (!(await git('worktree', name, repository, `worktree add -q --track -b ${name} ${tree} origin/main`)))
          return;
        edit(`${tree}/file.txt`);
        await git('stash', name, tree, `stash push -qm stash-${name}`);
        edit(`${tree}/file.txt`);
        await git('own', name, tree, `commit -qam own-${name}`);
      },
      () => git('config', name, repository, `config --add crowd.done config-${name}`),
      () => git('tag', name, repository, `tag tag-${name}`),
      async () =>
        (await git('branch', name, repository, `branch -q --track b${name} origin/main`)) &&
        git('delete', name, repository, `branch -qD b${name}`),
      () => git('fetch', name, repository, 'fetch -q'),
      () => git('status', name, repository, 'status -s'),
      () => git('gc', name, repository, 'gc --auto -q'),
    ];
    while (steps.length > 0) await steps.splice(Math.floor(random() * steps.length), 1)[0]();
  }
}

await Promise.all(Array.from({ length: count }, (_, index) => work(first + index)));
console.log(JSON.stringify(done));
