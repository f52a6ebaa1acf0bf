// Loads TypeScript into a plain script, once dependencies are installed. An `import` would give it a wrong `__dirname`.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

function load(path) {
  require('tsx/cjs');
  return require(`../../${path}.ts`);
}

export const loadCore = (name) => load(`src/core/${name}`);
export const loadTestSupport = (name) => load(`test/support/${name}`);
