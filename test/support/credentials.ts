import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder, writeFiles } from './scratch';

/** A HOME with these credential files, both private. `write` replaces them. */
export function homeWith(files = {}) {
  const home = scratchFolder();
  const paths = { auth: '.config/breezy/authentication.conf', netrc: '.netrc' };
  function write(changed) {
    for (const [name, text] of Object.entries(changed)) {
      writeFiles(home, { [paths[name]]: text });
      chmodSync(join(home, paths[name]), 0o600);
    }
  }
  write(files);
  return {
    home,
    write,
    env: { HOME: home, HGRCPATH: join(home, '.hgrc'), GIT_CONFIG_NOSYSTEM: '1' },
    authPath: join(home, paths.auth),
  };
}

/** A person who gives these answers in turn, and then declines. `asked` has what they were asked. */
export function scriptedPrompter(...answers) {
  const asked = [];
  return {
    asked,
    answers,
    ask: async ({ message }) => (asked.push(message), answers.shift()),
    confirm: async (message, detail) => (asked.push(`${message}\n${detail}`), answers.shift() === true),
  };
}
