// Heavy packages are bundled once each into dist/vendor, shared by all entries, and read only on first use.

/** The one entry through which each is imported. undici's index would install a global dispatcher. */
const heavyPackages = ['ssh2', 'undici/lib/dispatcher/client.js', 'basic-ftp', 'socks'];

export const packageOf = (entry) => entry.split('/')[0];

const chunkPath = (entry) => `./vendor/${packageOf(entry)}.js`;

/** Points imports of heavy packages at their chunks, and adds the names it meets to `used`. */
export function vendorPlugin(used) {
  return {
    name: 'vendor',
    setup(build) {
      build.onResolve({ filter: new RegExp(`^(${heavyPackages.map(packageOf).join('|')})(/|$)`) }, ({ path }) => {
        if (!heavyPackages.includes(path)) {
          return {
            errors: [
              {
                text: `Import one of ${heavyPackages.join(', ')} instead of ${path}, or its package is bundled twice.`,
              },
            ],
          };
        }
        used.add(path);
        return { path: chunkPath(path), external: true };
      });
    },
  };
}

/** Fails if an entry reaches a chunk without passing an `import()`, because start-up would then parse it. */
export function checkVendorsAreLazy(metafile, entries) {
  const chunks = new Set(heavyPackages.map(chunkPath));
  const loadedAtStart = new Set(entries);
  for (const file of loadedAtStart) {
    for (const { path, kind } of metafile.inputs[file]?.imports ?? []) {
      if (kind === 'dynamic-import') continue;
      if (chunks.has(path)) {
        throw new Error(`${file} loads ${path} at start-up. Reach the package, or that module, through import().`);
      }
      loadedAtStart.add(path);
    }
  }
}
