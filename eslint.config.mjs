import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import tseslint from 'typescript-eslint';
import { bans } from './scripts/layers.mjs';

const editorOnly = 'Only src/editor may use the VS Code API: the core and the command line run without it.';
const zones = bans.map(({ importers, imported, message }) => ({ target: importers, from: imported, message }));

export default defineConfig(
  { ignores: ['dist/', '.vscode-test/'] },
  js.configs.recommended,
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { 'import-x': importX },
    settings: { 'import-x/resolver-next': [createNodeResolver({ extensions: ['.ts'] })] },
    rules: {
      'import-x/no-restricted-paths': ['error', { basePath: import.meta.dirname, zones }],
      '@typescript-eslint/no-explicit-any': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['src/core/**/*.ts', 'src/cli/**/*.ts'],
    rules: {
      'no-restricted-imports': ['error', { name: 'vscode', message: editorOnly }],
      'no-restricted-syntax': [
        'error',
        { selector: 'ImportExpression[source.value="vscode"]', message: editorOnly },
        { selector: 'TSImportType Literal[value="vscode"]', message: editorOnly },
        { selector: 'CallExpression[callee.name="require"][arguments.0.value="vscode"]', message: editorOnly },
      ],
    },
  },
  {
    files: ['test/**/*.{ts,js,mjs,cjs}', 'scripts/**/*.{ts,mjs}', '*.mjs'],
    extends: [tseslint.configs.recommended],
    // ESLint runs on Node, so its own globals are the ones that these files have.
    languageOptions: {
      globals: Object.fromEntries(Object.getOwnPropertyNames(globalThis).map((name) => [name, 'readonly'])),
    },
  },
  {
    rules: { eqeqeq: 'error' },
  },
  {
    files: ['**/*.ts'],
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] },
  },
);
