// Holds the `when` clauses of package.json to the words that src/editor/ui/context-values.ts declares.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { root } from '../lib/project.mjs';

export function contextFaults({ contributes }, { contextKeys, rowTags }) {
  const clauses = [];
  JSON.stringify(contributes, (key, value) => (/^(when|enablement)$/.test(key) && clauses.push(value), value));
  const text = clauses.join(' ');
  const views = Object.values(contributes.views).flatMap((some) => some.map(({ id }) => id.split('.')[1]));
  const keys = [...text.matchAll(/lockkeeper\.(\w+)/g)].map(([, key]) => key);
  const words = [...text.matchAll(/viewItem (?:==|!=|=~) (\S+)/g)].flatMap(([, value]) => value.match(/[a-z]+/gi));
  const declared = Object.entries(rowTags).flat(2);
  return [
    ...keys.filter((key) => !contextKeys.includes(key) && !views.includes(key)).map((key) => `unknown key ${key}`),
    ...contextKeys.filter((key) => !keys.includes(key)).map((key) => `unused key ${key}`),
    ...words.filter((word) => !declared.includes(word)).map((word) => `unknown row word ${word}`),
  ];
}

export async function checkContextValues(manifest) {
  const { transform } = await import('esbuild');
  const source = await readFile(join(root, 'src/editor/ui/context-values.ts'), 'utf8');
  const { code } = await transform(source, { loader: 'ts' });
  const faults = contextFaults(manifest, await import(`data:text/javascript,${encodeURIComponent(code)}`));
  if (faults.length > 0)
    throw new Error(`package.json and context-values.ts disagree: ${[...new Set(faults)].join(', ')}.`);
}
