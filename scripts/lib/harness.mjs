/** Loads a TypeScript module of test/support into a plain script. Dependencies must already be installed. */
export async function loadTestSupport(name) {
  const { require } = await import('tsx/cjs/api');
  return require(`../../test/support/${name}.ts`, import.meta.url);
}
