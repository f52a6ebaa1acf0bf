import { randomBytes } from 'node:crypto';

const emptyTree = {
  'branch-format': 'Bazaar-NG meta directory, format 1\n',
  'branch-lock/': '',
  'repository/format': 'Bazaar repository format 2a (needs bzr 1.16 or later)\n',
  'repository/pack-names': 'B+Tree Graph Index 2\nnode_ref_lists=0\nkey_elements=1\nlen=0\nrow_lengths=\n',
  'repository/indices/': '',
  'repository/lock/': '',
  'repository/obsolete_packs/': '',
  'repository/packs/': '',
  'repository/upload/': '',
  'branch/format': 'Bazaar Branch Format 7 (needs bzr 1.6)\n',
  'branch/branch.conf': '',
  'branch/last-revision': '0 null:\n',
  'branch/lock/': '',
  'branch/tags': '',
  'checkout/format': 'Bazaar Working Tree Format 6 (bzr 1.14)\n',
  'checkout/conflicts': 'BZR conflict list format 1\n',
  'checkout/dirstate':
    '#bazaar dirstate flat format 3\ncrc32: 2823629280\nnum_entries: 1\n' +
    `0\0\n\x000\0\n\0\0\0TREE_ROOT\0d\0\x000\0n\0${'x'.repeat(32)}\0\n\0`,
  'checkout/lock/': '',
  'checkout/views': '',
};

function info({ host, pid, since, user }) {
  const nonce = `n${randomBytes(10).toString('hex')}`;
  return `hostname: ${host}\nnonce: ${nonce}\npid: ${pid}\nstart_time: ${since}\nuser: ${user}\n`;
}

function lockedTree(name, part, record, readme) {
  const control = { ...emptyTree, [`${part}/lock/held/info`]: record };
  return {
    ...Object.fromEntries(Object.entries(control).map(([path, text]) => [`${name}/.bzr/${path}`, text])),
    [`${name}/README.txt`]: `${readme}\n`,
  };
}

export function bazaarFiles({ live, dead }) {
  return {
    ...lockedTree('website', 'branch', info(live), 'A process that still runs holds the lock of this branch.'),
    ...lockedTree('billing', 'checkout', info(dead), 'The process that locked this tree has ended.'),
    ...lockedTree('archive', 'repository', '\0'.repeat(96), 'A crash left this lock with an unreadable record.'),
  };
}
