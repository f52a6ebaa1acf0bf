import assert from 'node:assert/strict';
import { runCli } from './cli';

/** Runs the command line, and checks its exit status and all that it prints. */
export async function expectCli(place, args, status, output = /./) {
  const result = await runCli(args, place);
  assert.equal(result.status, status, result.stdout + result.stderr);
  assert.match(result.stdout + result.stderr, output);
  return result;
}

export const filesJson = async (place, status = 0, args = []) =>
  JSON.parse((await expectCli(place, ['files', '--json', ...args], status)).stdout);

/** `{ path: owner }`. */
export const owners = (locks) => Object.fromEntries(locks.map(({ path, owner }) => [path, owner]));
