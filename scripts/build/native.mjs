// koffi is one native file for each platform. Those that npm installed here go beside the Kerberos worker.
import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../lib/project.mjs';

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

export function copyNativeParts(vendor) {
  const scope = join(root, 'node_modules', '@koromix');
  for (const name of existsSync(scope) ? readdirSync(scope) : []) {
    const platform = name.replace('koffi-', '').replace('-', '_');
    const file = join(scope, name, platform, 'koffi.node');
    if (existsSync(file)) cpSync(file, join(vendor, `koffi-${platform}.node`));
  }
}
