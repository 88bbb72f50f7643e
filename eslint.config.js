import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** A folder of `src` imports only from itself and the rows above it. */
const layers = [
  ['experiment'],
  ['estimators'],
  ['events'],
  ['files'],
  ['config'],
  ['sources'],
  ['draft'],
  ['store'],
  ['monitor'],
  ['page'],
  ['server'],
  ['simulation'],
  ['schedule'],
  ['cli'],
];
const pureFolders = ['experiment', 'estimators', 'events'];

function forbiddenImports(folder, row) {
  const below = layers.slice(row).flatMap((folders) => folders.filter((name) => name !== folder));
  const patterns = [];
  if (below.length > 0) {
    patterns.push({
      regex: `^(\\.\\./)+(${below.join('|')})/`,
      message: `${folder}/ may import only from the folders above it: see docs/architecture.md.`,
    });
  }
  if (pureFolders.includes(folder)) {
    patterns.push({
      regex: '^(node:)?(fs|net|http|https|child_process|process)(/|$)',
      message: `${folder}/ does no I/O.`,
    });
  }
  if (folder !== 'sources') {
    patterns.push({ regex: '^kafkajs', message: 'kafkajs stays behind sources/kafka.' });
  }
  return patterns;
}

export default defineConfig(
  { ignores: ['dist', 'coverage', '.cache', 'test/fixtures'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['**/*.{js,mjs}'],
    languageOptions: { globals: { console: 'readonly', process: 'readonly', URL: 'readonly' } },
  },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      eqeqeq: 'error',
      'no-restricted-syntax': [
        'error',
        {
          selector: 'PrivateIdentifier',
          message: 'Use `private`, as the rest of the source does.',
        },
      ],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  layers.flatMap((folders, row) =>
    folders.map((folder) => ({
      files: [`src/${folder}/**/*.ts`],
      rules: { 'no-restricted-imports': ['error', { patterns: forbiddenImports(folder, row) }] },
    })),
  ),
);
