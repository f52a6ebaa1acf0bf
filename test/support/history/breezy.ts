import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { python } from '../brz';

/** Starts serve.py in the home of `brz`, which `createBrz` made. Calls go one at a time. */
export function startBreezy(brz) {
  brz.configure('[DEFAULT]\nrepository.fdatasync = False\ndirstate.fdatasync = False\n');
  const child = spawn(python, ['-B', join(__dirname, 'serve.py')], {
    env: { ...brz.env, PYTHONHASHSEED: '0' },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const ended = once(child, 'exit');
  const replies = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async call(name, ...args) {
      child.stdin.write(`${JSON.stringify([name, ...args])}\n`);
      const reply = await replies.next();
      if (reply.done) throw new Error(`Breezy ended during ${name}`);
      const { value, error } = JSON.parse(reply.value);
      if (error) throw new Error(error);
      return value;
    },
    stop: () => (child.stdin.end(), ended),
  };
}
