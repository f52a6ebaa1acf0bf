import assert from 'node:assert/strict';
import { readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';

const RECORDS = `
import hashlib, json
def records(path):
    repo = repository.Repository.open(path)
    with repo.lock_read():
        for sort in "revisions", "inventories", "texts", "signatures", "chk_bytes":
            files = getattr(repo, sort, None)
            for record in files.get_record_stream(files.keys(), "unordered", True) if files is not None else []:
                yield repr((sort, tuple(record.key), [tuple(key) for key in record.parents or []], hashlib.sha1(record.get_bytes_as("fulltext")).hexdigest()))
print(json.dumps([sorted(set(records(path))) for path in sys.argv[1:]]))`;

/** For each repository, every record as Breezy reads it: its key, its parents and a hash of its text. */
export const recordsOf = async (brz, ...paths) => JSON.parse(await brz.script(RECORDS, ...paths));

export const filesIn = (path, folder) => readdirSync(join(path, '.bzr/repository', folder)).sort();

export async function pack({ maintenance }, location, options = {}) {
  const plan = await maintenance.planPack(location, options);
  assert.deepEqual(plan.obstacles, []);
  return maintenance.pack(plan, options);
}

/** Makes everything in the repository years old. */
export function age(path) {
  const folder = join(path, '.bzr/repository');
  for (const name of readdirSync(folder, { recursive: true })) utimesSync(join(folder, name), 1e9, 1e9);
}

export const NO_AUTOPACK = `
from breezy.bzr import pack_repo
pack_repo.RepositoryPackCollection.autopack = lambda self: None
`;
