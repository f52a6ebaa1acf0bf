// The layers of src, as one table. ESLint and `npm run lint:layers` both take their rules from it.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

const MAX_DOORS = 8;

const entriesOf = (folder) => readdirSync(join(import.meta.dirname, '..', folder)).map((name) => `${folder}/${name}`);
const inCore = (...names) => names.map((name) => `src/core/${name}`);

const shells = ['src/editor', 'src/cli'];
const wiring = inCore('index.ts', 'doors', 'lockkeeper.ts');
const general = inCore('actions', 'monitor');
const shared = inCore('checks', 'file-locks', 'locks', 'transport', 'credentials', 'kerberos', 'machine', 'support');
/** Any other folder of the core is a version-control system. */
const systems = entriesOf('src/core').filter((path) => ![...wiring, ...general, ...shared].includes(path));

/** From the top. Those in one row know nothing of each other. */
const layers = [shells, ...wiring.map((path) => [path]), [...general, ...systems], ...shared.map((path) => [path])];

const doors = ['src/core/lockkeeper.ts', ...entriesOf('src/core/doors')];
if (doors.length > MAX_DOORS) throw new Error(`The core has ${doors.length} front doors. Keep to ${MAX_DOORS}.`);

/** Nothing in `importers` may import anything in `imported`. */
export const bans = [
  ...layers.slice(1).map((row, index) => ({
    name: 'upward-import',
    importers: row,
    imported: layers.slice(0, index + 1).flat(),
    message: 'Import only from the layers below. See docs/architecture.md.',
  })),
  ...layers
    .filter((row) => row.length > 1)
    .flatMap((row) =>
      row.map((path) => ({
        name: 'sideways-import',
        importers: [path],
        imported: row.filter((other) => other !== path),
        message: 'Folders of one layer do not import each other. Move what they share to a layer below.',
      })),
    ),
  {
    name: 'door-bypass',
    importers: shells,
    imported: ['src/core/index.ts', ...general, ...systems, ...shared],
    message: 'Enter the core through core/lockkeeper.ts or core/doors.',
  },
];
