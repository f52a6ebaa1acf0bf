export function gitFiles() {
  return {
    'mobile-app/.git/HEAD': 'ref: refs/heads/main\n',
    'mobile-app/.git/config': '[core]\n\trepositoryformatversion = 0\n\tbare = false\n',
    'mobile-app/.git/objects/': '',
    'mobile-app/.git/refs/heads/': '',
    'mobile-app/.git/refs/tags/': '',
    'mobile-app/.git/index.lock': '',
    'mobile-app/README.txt': 'A Git that crashed left index.lock behind, so "git add" fails here.\n',
  };
}
