/**
 * Starts the extension from V8's code cache, since compiling the bundle is half of an activation. A cache fits one
 * release of the editor, so the first activation there writes it. It lies beside the bundle, and goes with it.
 */
import { promises as files, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import type * as Extension from './extension';

type Bundle = (load: (name: string) => unknown, module: object, filename: string, dirname: string) => void;

const filename = join(__dirname, 'extension-main.js');
const cacheFile = join(__dirname, `extension-${process.versions.v8}-${process.arch}.cache`);

function readCache(): Buffer | undefined {
  try {
    return readFileSync(cacheFile);
  } catch {
    return undefined;
  }
}

/** V8 trusts what it reads, so another window must never see a part. A read-only folder only costs time. */
async function writeCache(): Promise<void> {
  const pending = `${cacheFile}.${process.pid}`;
  try {
    await files.writeFile(pending, script.createCachedData(), { flush: true });
    await files.rename(pending, cacheFile);
  } catch {
    await files.unlink(pending).catch(() => undefined);
  }
}

const loaded = new Map<string, unknown>();

/** Our modules ask for the same few some 200 times, and the editor inspects each request. */
function loadOnce(name: string): unknown {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  if (!loaded.has(name)) loaded.set(name, require(name));
  return loaded.get(name);
}

const script = new Script(
  `(function (require, module, __filename, __dirname) {${readFileSync(filename).toString()}\n})`,
  {
    filename,
    cachedData: readCache(),
  },
);
const bundle = {} as { exports: typeof Extension };
(script.runInThisContext() as Bundle)(loadOnce, bundle, filename, __dirname);

export const { deactivate } = bundle.exports;

export const activate: typeof Extension.activate = (context) => {
  const api = bundle.exports.activate(context);
  // V8 caches only the functions that have run, and just now those are the ones that an activation needs.
  if (script.cachedDataRejected !== false) setImmediate(() => void writeCache());
  return api;
};
