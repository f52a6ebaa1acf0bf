/** esbuild copies the editor's several hundred exports for each module that imports them. This way it does so once. */
export const editorApiPlugin = {
  name: 'editor-api',
  setup(build) {
    build.onResolve({ filter: /^vscode$/ }, ({ path, namespace }) =>
      namespace === 'editor-api' ? { path, external: true } : { path, namespace: 'editor-api' },
    );
    build.onLoad({ filter: /./, namespace: 'editor-api' }, () => ({ contents: "export * from 'vscode';" }));
  },
};
