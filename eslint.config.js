import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** The folders of src/, from the top down. A folder imports only from those after it. */
const layers = [
  'shop',
  'cli',
  'server',
  'admin',
  'api',
  'access',
  'fleet',
  'tenancy',
  'catalog',
  'database',
  'project',
];

const refuseImports = (files, regex, message) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
});

const layerRules = layers.slice(1).map((layer, index) => {
  const above = layers.slice(0, index + 1).map((name) => `${name}/`);
  if (layer !== 'cli') above.push('index\\.js$', 'testing\\.js$');
  return refuseImports(
    [`src/${layer}/**`],
    `^(rowhouse$|(\\.\\./)+(${above.join('|')}))`,
    'Imports point down the layers.',
  );
});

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
  layerRules,
  refuseImports(['src/shop/**'], '^\\.\\./', "The shop uses only the public API: import from 'rowhouse'."),
);
