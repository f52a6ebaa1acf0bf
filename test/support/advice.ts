// Runs a command exactly as one of our messages gives it.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

/** `start` is its first words, such as `brz pack`. `values` fill placeholders such as `URL`. Gives all its output. */
export async function followAdvice(message, start, { env, cwd }, values = {}) {
  const command = new RegExp(`"(${start}(?: [^"]*)?)"`).exec(message)?.[1];
  assert.ok(command, `"${start}" is not advised in: ${message}`);
  const [program, ...args] = command.split(' ').map((word) => word.replace(/[A-Z]{2,}/, (name) => values[name]));
  const { stdout, stderr } = await promisify(execFile)(program, args, { env, cwd });
  return stdout + stderr;
}
