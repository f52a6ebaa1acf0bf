import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

const editorOnly = 'Only src/editor may use the VS Code API: the core and the command line run without it.';

export default defineConfig(
  { ignores: ['dist/', '.vscode-test/'] },
  js.configs.recommended,
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/no-explicit-any': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['src/core/**/*.ts', 'src/cli/**/*.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          paths: [{ name: 'vscode', message: editorOnly }],
          patterns: [{ regex: '^(\\.\\./)+editor(/|$)', message: editorOnly }],
        },
      ],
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
