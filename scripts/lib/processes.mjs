import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const isWindows = process.platform === 'win32';

/** Like `spawn`, but also starts Windows batch files, which Node runs only through a shell. */
function spawnProgram(program, args, options) {
  if (!isWindows || !/\.(cmd|bat)$/i.test(program)) return spawn(program, args, options);
  return spawn([program, ...args].map((word) => `"${word}"`).join(' '), { ...options, shell: true });
}

/** Runs a program to its end. With `quiet`, its output is shown only if it fails. */
export async function run(program, args, { quiet = false, ...options } = {}) {
  const child = spawnProgram(program, args, { stdio: quiet ? ['ignore', 'pipe', 'pipe'] : 'inherit', ...options });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream?.on('data', (chunk) => (output += chunk));
  const [status, signal] = await once(child, 'close');
  if (status === 0) return output;
  const command = [program, ...args].join(' ').slice(0, 200);
  throw new Error(`${output}${command} ended with ${signal ?? `status ${status}`}`);
}

export function npm(args, options) {
  return run(findProgram('npm') ?? 'npm', args, options);
}

/** The full path of a program on PATH, or undefined. */
export function findProgram(name, folders = (process.env.PATH ?? '').split(delimiter)) {
  const endings = isWindows ? ['.exe', '.cmd'] : [''];
  return folders
    .filter(Boolean)
    .flatMap((folder) => endings.map((ending) => join(folder, name + ending)))
    .find(isExecutable);
}

function isExecutable(path) {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Runs a script's body, and turns a failure into a message and an exit status instead of a stack trace. */
export async function main(body) {
  try {
    await body();
  } catch (error) {
    console.error(`\n${error.message}`);
    process.exitCode = 1;
  }
}
