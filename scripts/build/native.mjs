// koffi is one native file for each platform. npm installs only this machine's, so the build fetches the others.
import { createHash } from 'node:crypto';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { cached, outsideNpm } from '../code-server/cache.mjs';
import { readJson, root } from '../lib/project.mjs';

export const PLATFORMS = ['win32', 'darwin', 'linux'].flatMap((system) => [`${system}_x64`, `${system}_arm64`]);

/** koffi's own loader would also search the folders around the extension. */
export const koffiPlugin = {
  name: 'koffi',
  setup(build) {
    build.onLoad({ filter: /node_modules[\\/]koffi[\\/]index\.c?js$/ }, () => ({
      contents: `
        const platform = process.platform + '_' + process.arch;
        const file = require('node:path').join(__dirname, 'vendor', 'koffi-' + platform + '.node');
        if (!require('node:fs').existsSync(file)) throw new Error('this build of Lockkeeper has no native part for ' + platform);
        export default require(file);`,
    }));
  },
};

/** The very package that the lock file names, by its checksum. */
function fetchPart(platform) {
  const name = `@koromix/koffi-${platform.replace('_', '-')}`;
  const { version, integrity } = readJson(join(root, 'package-lock.json')).packages[`node_modules/${name}`];
  return cached(`koffi-${version}-${platform}`, async (staging) => {
    const printed = await outsideNpm().runIn(staging, 'pack', '--silent', '--prefer-offline', `${name}@${version}`);
    const archive = join(staging, printed.trim().split('\n').at(-1));
    const [algorithm] = integrity.split('-');
    if (`${algorithm}-${createHash(algorithm).update(readFileSync(archive)).digest('base64')}` !== integrity)
      throw new Error(`${name} is not what package-lock.json says. Clear npm's cache, and check its registry.`);
    const { extract } = await import('tar');
    await extract({ file: archive, cwd: staging, strip: 1 });
    rmSync(archive);
  });
}

export async function copyNativeParts(vendor) {
  const copy = async (platform) =>
    cpSync(join(await fetchPart(platform), platform, 'koffi.node'), join(vendor, `koffi-${platform}.node`));
  await Promise.all(PLATFORMS.map(copy));
}
