import js from '@eslint/js';
import next from '@next/eslint-plugin-next';
import reactHooks from 'eslint-plugin-react-hooks';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';
import { noImportCircle } from './scripts/no-import-circle.js';

// The folders of lib, lowest first. Each may import only from those before it.
const LAYERS = [
  ...['base', 'text', 'input', 'instance', 'concurrency', 'db', 'http', 'supabase'],
  ...['credentials', 'limits', 'verify', 'guard', 'as-key', 'mcp', 'sessions', 'actors'],
  ...['owners', 'scopes', 'plans', 'usage', 'keys', 'audit', 'webhooks', 'overview', 'import', 'background'],
  ...['app-config', 'operations', 'tables', 'billing', 'entries'],
];

const PACKAGED_COMPONENTS = ['api', 'audit', 'host', 'keys', 'react', 'reference', 'ui', 'usage'];

const topLevel = (...folders) => ({
  regex: `^(@/|(\\.\\./)+)(${folders.join('|')})(/|$)`,
  message: 'Imports point one way: from app and cli into lib, and down the LAYERS of eslint.config.js.',
});
const alias = {
  regex: '^(@/|@nexus/auth)',
  message: 'Use a relative import: this code also runs outside Next.',
};
const forbid = (files, ...patterns) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

export default defineConfig(
  globalIgnores(['**/.next*/', '.nexus-keys*/', 'dist/', 'test-results/', '**/next-env.d.ts']),
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: ['error', 'smart'] } },
  {
    files: ['**/*.{ts,tsx}'],
    ignores: ['tests/**', 'examples/**'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { nexus: { rules: { 'no-import-circle': noImportCircle } } },
    rules: {
      'nexus/no-import-circle': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  {
    files: ['{app,components}/**/*.{ts,tsx}'],
    extends: [next.configs['core-web-vitals'], reactHooks.configs.flat.recommended],
  },
  forbid(['app/**'], topLevel('cli', 'scripts', 'tests')),
  forbid(['components/**'], topLevel('cli', 'scripts', 'tests')),
  forbid([`components/{${PACKAGED_COMPONENTS}}/**`], topLevel('cli', 'scripts', 'tests'), {
    regex: '^next(/|$)',
    message: 'These components also run in apps without Next. Ask the host: see components/host/host.ts.',
  }),
  forbid(['cli/**'], topLevel('app', 'components', 'scripts', 'tests'), alias),
  {
    files: ['lib/**'],
    ignores: [`lib/{${LAYERS}}/**`],
    rules: {
      'no-restricted-syntax': [
        'error',
        { selector: 'Program', message: 'Put this file in one of the LAYERS.' },
      ],
    },
  },
  LAYERS.map((layer, place) => {
    const above = topLevel('app', 'components', 'cli', 'scripts', 'tests', ...LAYERS.slice(place + 1));
    const { files, rules } = forbid([`lib/${layer}/**`], above, alias);
    const lazily = {
      selector: `ImportExpression[source.value=/${above.regex.replaceAll('/', '\\x2f')}/]`,
      message: above.message,
    };
    return { files, rules: { ...rules, 'no-restricted-syntax': ['error', lazily] } };
  }),
);
