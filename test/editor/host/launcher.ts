// The entry point of the small extension that starts a suite in code-server, and says how it ended.
import { rename, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';

async function launch(context) {
  let failure;
  try {
    // Loaded here, so that a suite which throws as it loads is reported too.
    await createRequire(__filename)(context.asAbsolutePath('host-suite.js')).run();
  } catch (error) {
    failure = error?.stack ?? String(error);
  }
  // The process outside polls for this file, and must not see half of it.
  const outcome = process.env.LOCKKEEPER_HOST_OUTCOME;
  await writeFile(`${outcome}.partial`, JSON.stringify({ failure }));
  await rename(`${outcome}.partial`, outcome);
}

export function activate(context) {
  void launch(context);
}
