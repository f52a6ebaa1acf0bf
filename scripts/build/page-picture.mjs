// An extension's page cannot show a file of the extension's, and we have no web address. So the README's picture goes
// into the page itself, after vsce, which refuses that. VS Code 1.100 shows it; 1.139 shows only pictures from the web.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../lib/project.mjs';

const PAGE = 'extension/readme.md';
const MARK = "<!-- the README's picture -->";

export async function embedPicture(vsixPath) {
  const { unzipSync, zipSync } = await import('fflate');
  const [, text, path] = /!\[(.*)\]\((.*\.png)\)/.exec(readFileSync(join(root, 'README.md'), 'utf8'));
  const picture = `![${text}](data:image/png;base64,${readFileSync(join(root, path), 'base64')})`;
  const files = unzipSync(readFileSync(vsixPath));
  const page = Buffer.from(files[PAGE]).toString();
  if (!page.includes(MARK)) throw new Error(`media/extension-page.md lacks the line ${MARK}`);
  writeFileSync(vsixPath, zipSync({ ...files, [PAGE]: Buffer.from(page.replace(MARK, () => picture)) }, { level: 9 }));
}
