import fs from 'node:fs';
import path from 'node:path';
import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** The folders of src/, from the top down. A folder imports only from those after it. */
const layers = [
  'shop',
  'cli',
  'server',
  'runtime',
  'admin',
  'api',
  'access',
  'fleet',
  'tenancy',
  'catalog',
  'database',
  'project',
];

const enginesFolder = 'src/database/engines';
const engines = fs
  .readdirSync(new URL(enginesFolder, import.meta.url), { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => `${enginesFolder}/${name}`);

/** In each zone, the files of `target` may not import from `from`. */
const zones = [
  ...layers.slice(1).map((layer, index) => ({
    target: `src/${layer}`,
    from: layers.slice(0, index + 1).map((above) => `src/${above}`),
    message: 'Imports point down the layers.',
  })),
  {
    target: layers.slice(layers.indexOf('cli') + 1).map((layer) => `src/${layer}`),
    from: ['src/index.ts', 'src/testing.ts'],
    message: 'Imports point down the layers.',
  },
  ...engines.map((engine) => ({
    target: 'src',
    from: engine,
    message: "Only the registry imports from an engine's folder. Ask the Engine.",
  })),
];

const restrictPaths = (list) => ({
  'import-x/no-restricted-paths': ['error', { basePath: import.meta.dirname, zones: list }],
});

const PROVIDER = 'Literal[value=/^(sqlite|postgres|postgresql)$/]';

/** The rules that keep the shape of src/. docs/architecture.md describes it. */
const structure = [
  {
    files: ['src/**/*.ts'],
    ignores: ['src/shop/**'],
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/resolver-next': [
        createNodeResolver({
          extensionAlias: { '.js': ['.ts', '.js'] },
          alias: { rowhouse$: [path.join(import.meta.dirname, 'src/index.ts')] },
        }),
      ],
    },
    rules: {
      'import-x/no-cycle': ['error', { includeTypes: true }],
      'import-x/order': [
        'error',
        { groups: ['builtin', 'external', 'parent', 'sibling'], alphabetize: { order: 'asc' } },
      ],
      ...restrictPaths(zones),
      'no-restricted-syntax': [
        'error',
        {
          selector: `BinaryExpression > ${PROVIDER}, SwitchCase > ${PROVIDER}.test`,
          message:
            "A third engine would fall into the other branch. Ask the Engine, and do not compare a provider's name.",
        },
      ],
    },
  },
  ...engines.map((engine) => ({
    files: [`${engine}/**/*.ts`],
    rules: restrictPaths(zones.filter(({ from }) => from !== engine)),
  })),
  {
    files: [`${enginesFolder}/registry.ts`],
    rules: restrictPaths(zones.filter(({ from }) => !engines.includes(from))),
  },
  {
    files: ['src/shop/**'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^\\.\\./', message: "The shop uses only the public API: import from 'rowhouse'." }] },
      ],
    },
  },
];

export default defineConfig(
  globalIgnores(['**/dist/', '**/.tmp/', 'data/', '**/rowhouse-env.d.ts']),
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts', 'console/**/*.{ts,tsx}', 'rowhouse.config.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  {
    files: ['test/**/*.ts', 'bench/**/*.ts'],
    extends: [tseslint.configs.recommended],
    languageOptions: { globals: globals.jest },
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector:
            "CallExpression[callee.property.name='toThrow'][callee.object.property.name!='not']:matches([arguments.length=0], [arguments.0.name='Error'])",
          message: 'Say which error is thrown, by its message or its code. Otherwise a typo in the test passes too.',
        },
        {
          selector: "MemberExpression[object.property.name='rejects'][property.name=/^toBe(Defined|Truthy)$/]",
          message: 'Say which error is thrown, by its message or its code. Otherwise a typo in the test passes too.',
        },
      ],
    },
  },
  structure,
);
