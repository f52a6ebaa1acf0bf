/**
 * Starts the command line from V8's code cache, which the build makes for the Node that built it. Compiling the
 * bundle is a sixth of a small listing's time. Any other Node has no cache, and compiles as usual.
 */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

type Bundle = (load: NodeJS.Require, filename: string, dirname: string) => void;

const filename = join(__dirname, 'cli-main.js');
const cacheFile = join(__dirname, `cli-${process.version}-${process.platform}-${process.arch}.cache`);
const script = new Script(`(function (require, __filename, __dirname) {${readFileSync(filename, 'utf8')}\n})`, {
  filename,
  cachedData: existsSync(cacheFile) ? readFileSync(cacheFile) : undefined,
});
if (process.env.LOCKKEEPER_WRITE_CODE_CACHE)
  process.once('exit', () => writeFileSync(cacheFile, script.createCachedData()));
(script.runInThisContext() as Bundle)(require, filename, __dirname);
