// The workspace that `npm start` opens. It is written file by file, so it needs no version-control program.
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { bazaarFiles } from './demo/bazaar.mjs';
import { gitFiles } from './demo/git.mjs';
import { startHolders } from './demo/holders.mjs';
import { mercurialFiles } from './demo/mercurial.mjs';

/** One function for each version-control system: holders in, `{ path: content }` out. A final `/` marks a folder. */
const systems = [bazaarFiles, gitFiles, mercurialFiles];

/** Fills `folder` with locks of `user`, by default the login name. The live lock's holder runs until `stop` is called or this process ends. */
export async function createDemo(folder, user) {
  const holders = await startHolders(user);
  try {
    for (const [path, content] of systems.flatMap((files) => Object.entries(files(holders)))) {
      const isFolder = path.endsWith('/');
      await mkdir(join(folder, isFolder ? path : dirname(path)), { recursive: true });
      if (!isFolder) await writeFile(join(folder, path), content);
    }
  } catch (error) {
    holders.stop();
    throw error;
  }
  return { folder, ...holders };
}
