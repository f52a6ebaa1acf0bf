import { parseLocation } from '../../../src/core/support/location';
import { MemoryBackend } from '../../../src/core/transport/memory';
import { Transport } from '../../../src/core/transport/transport';
import { transportConformance, type Subject } from '../../support/transport-conformance';

async function readBelow(backend: MemoryBackend, prefix: string): Promise<[string, string][]> {
  const entries = await backend.list(`/base/${prefix}`);
  if (entries.length === 0 && prefix !== '') return [[prefix, '']];
  const read = async (name: string): Promise<[string, string][]> => [
    [name, (await backend.get(`/base/${name}`, Infinity)).toString('latin1')],
  ];
  const nested = entries.map(({ name, kind }) =>
    kind === 'directory' ? readBelow(backend, `${prefix}${name}/`) : read(prefix + name),
  );
  return (await Promise.all(nested)).flat();
}

async function open(url: string, capabilities = {}): Promise<Subject> {
  const backend = new MemoryBackend();
  Object.assign(backend.capabilities, capabilities);
  await backend.mkdir('/base', undefined);
  return {
    transport: Transport.over(backend, parseLocation(url)),
    contents: async () => Object.fromEntries(await readBelow(backend, '')),
    async seed(files) {
      for (const [name, content] of Object.entries(files)) {
        let parent = '/base';
        for (const segment of name.split('/').slice(0, -1)) {
          parent += `/${segment}`;
          if (!(await backend.stat(parent))) await backend.mkdir(parent, undefined);
        }
        if (!name.endsWith('/')) await backend.write(`/base/${name}`, Buffer.from(content), undefined);
      }
    },
  };
}

transportConformance('memory', { modes: true }, () => open('memory:///base'));
transportConformance('readonly+ memory', { readOnly: true }, () => open('readonly+memory:///base'));
transportConformance('read-only, unlistable memory', { readOnly: true, listable: false }, () =>
  open('memory:///base', { readOnly: true, listable: false }),
);
