import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

/** Loads a TypeScript module of test/support into a plain script. Dependencies must already be installed. */
export function loadTestSupport(name) {
  require('tsx/cjs');
  return require(`../../test/support/${name}.ts`);
}
