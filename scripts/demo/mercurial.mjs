export function mercurialFiles() {
  return {
    'firmware/.hg/requires': 'dotencode\nfncache\ngeneraldelta\nrevlogv1\nstore\n',
    // A plain file, as hg writes where there are no symbolic links.
    'firmware/.hg/store/lock': 'build-server/effffffc:4242',
    'firmware/README.txt': 'Another machine took this lock, so nobody here can tell whether its holder runs.\n',
  };
}
