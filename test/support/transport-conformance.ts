/** What every transport must do. Each backend runs this against its real server. */
import assert from 'node:assert/strict';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { describe, test, type TestContext } from 'node:test';
import type { Transport } from '../../src/core/transport/transport';
import { changeChecks, linkChecks, readOnlyChecks } from './transport-conformance/changes';
import { listChecks, readChecks, unlistableChecks } from './transport-conformance/reads';

/** The storage behind a transport, reached without it. Paths are relative to the transport's directory. */
export interface Behind {
  /** Makes missing parents. A path that ends in `/` is a directory. */
  seed(files: Record<string, string | Buffer>): void | Promise<void>;
  /** Everything that is stored, in the form that `seed` takes. Only empty directories are named; links are `-> TARGET`. */
  contents(): Record<string, string> | Promise<Record<string, string>>;
  /** Makes a symbolic link. Needed with the trait `links`. */
  link?(path: string, target: string): void | Promise<void>;
}

export interface Subject extends Behind {
  /** On a fresh, empty directory. */
  readonly transport: Transport;
}

/** What the backend is expected to be. */
export interface Traits {
  readonly readOnly?: boolean;
  /** The default is true. */
  readonly listable?: boolean;
  /** Its storage can hold symbolic links. */
  readonly links?: boolean;
  /** The server would move what a link leads to, so such a rename is refused. */
  readonly immovableLinks?: boolean;
  /** It sets the modes that are asked for, and `stat` reports them. */
  readonly modes?: boolean;
  /** It must say so, and locks then rest on claims. */
  readonly renameOverwrites?: boolean;
  /** It refuses to append, since the server would lose what the file held. */
  readonly refusesAppend?: boolean;
  /** Its listings leave out a link that leads nowhere, so a tree that has one cannot be deleted. */
  readonly omitsDanglingLinks?: boolean;
  /** Names that the protocol cannot carry at all. */
  readonly impossibleNames?: RegExp;
}

export type Checks = Record<string, (subject: Subject, traits: Traits) => Promise<void>>;

/** `open` runs once for each check, and registers its own clean-up with `context.after`. */
export function transportConformance(
  name: string,
  traits: Traits,
  open: (context: TestContext) => Subject | Promise<Subject>,
): void {
  const { readOnly = false, listable = true, links = false } = traits;
  const checks: Checks = {
    'has the flags that are expected of it, in clones too': async ({ transport }) => {
      for (const each of [transport, transport.clone('sub')])
        assert.deepEqual([each.readOnly, each.listable], [readOnly, listable]);
    },
    ...readChecks,
    ...(listable ? listChecks : unlistableChecks),
    ...(readOnly ? readOnlyChecks : changeChecks),
    ...(links && !readOnly ? linkChecks : {}),
  };
  describe(`${name} transport`, () => {
    for (const [title, check] of Object.entries(checks))
      test(title, async (context) => check(await open(context), traits));
  });
}

/** A fresh local directory, for a backend or server that stores its files on this machine. */
export function directoryBehind(context: TestContext, parent = tmpdir()): Required<Behind> & { directory: string } {
  const directory = realpathSync(mkdtempSync(join(parent, 'transport-')));
  context.after(() => rmSync(directory, { recursive: true, force: true }));
  return {
    directory,
    seed(files) {
      for (const [name, content] of Object.entries(files)) {
        const path = join(directory, name);
        mkdirSync(name.endsWith('/') ? path : dirname(path), { recursive: true });
        if (!name.endsWith('/')) writeFileSync(path, content);
      }
    },
    contents: () => Object.fromEntries(readBelow(directory, '')),
    link: (path, target) => symlinkSync(target, join(directory, path)),
  };
}

function readBelow(root: string, prefix: string): [string, string][] {
  const entries = readdirSync(join(root, prefix), { withFileTypes: true });
  if (entries.length === 0 && prefix !== '') return [[prefix, '']];
  return entries.flatMap((entry): [string, string][] => {
    const name = prefix + entry.name;
    if (entry.isDirectory()) return readBelow(root, `${name}/`);
    return [
      [
        name,
        entry.isSymbolicLink() ? `-> ${readlinkSync(join(root, name))}` : readFileSync(join(root, name), 'latin1'),
      ],
    ];
  });
}
