/**
 * Built as both `cli.js` and `extension.js`, it starts `NAME-main.js` from V8's code cache: compiling is half of an
 * activation, and a sixth of a small listing. A cache fits one release of V8, so the first run there writes it.
 */
import { accessSync, constants, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Script } from 'node:vm';

type Bundle = (load: (name: string) => unknown, module: object, filename: string, dirname: string) => void;

/** V8 caches only the functions that have run, and by now those are the ones that a start needs. */
const STARTED_MS = 1000;

const name = basename(__filename, '.js');
const filename = join(__dirname, `${name}-main.js`);
const cacheFile = join(__dirname, `${name}-${process.versions.v8}-${process.platform}-${process.arch}.cache`);

function quietly<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** V8 trusts what it reads, so another process must never see a part. A read-only folder only costs time. */
function writeCache(): void {
  process.off('exit', writeCache);
  const pending = `${cacheFile}.${process.pid}`;
  quietly(() => {
    accessSync(__dirname, constants.W_OK);
    writeFileSync(pending, script.createCachedData(), { flush: true });
    renameSync(pending, cacheFile);
  });
  quietly(() => rmSync(pending));
}

const loaded = new Map<string, unknown>();

/** Our modules ask for the same few some 200 times, and the editor inspects each request. */
function loadOnce(id: string): unknown {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  if (!loaded.has(id)) loaded.set(id, require(id));
  return loaded.get(id);
}

const source = `(function (require, module, __filename, __dirname) {${readFileSync(filename).toString()}\n})`;
const script = new Script(source, { filename, cachedData: quietly(() => readFileSync(cacheFile)) });
(script.runInThisContext() as Bundle)(loadOnce, module, filename, __dirname);
if (script.cachedDataRejected !== false) {
  process.once('exit', writeCache);
  setTimeout(writeCache, STARTED_MS).unref();
}
