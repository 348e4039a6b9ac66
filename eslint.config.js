import js from '@eslint/js';
import next from '@next/eslint-plugin-next';
import reactHooks from 'eslint-plugin-react-hooks';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';
import { layers } from './scripts/layers.js';
import { noImportCircle } from './scripts/no-import-circle.js';

// The layers of lib and the folders in each, lowest first. A folder may import only from those before it.
const LAYERS = {
  platform: ['base', 'text', 'input', 'instance', 'concurrency', 'db', 'http', 'supabase'],
  verdict: ['credentials', 'limits', 'verify', 'guard', 'as-key', 'mcp'],
  manage: [
    ...['sessions', 'actors', 'owners', 'scopes', 'plans', 'usage', 'keys', 'audit', 'webhooks', 'overview'],
    ...['import', 'background', 'operations'],
  ],
  api: ['config', 'endpoints', 'tables', 'people', 'rows'],
  billing: [],
  entries: [],
};

const LIB_FOLDERS = Object.entries(LAYERS).flatMap(([layer, folders]) =>
  folders.length > 0 ? folders.map((folder) => `lib/${layer}/${folder}`) : [`lib/${layer}`],
);

const PACKAGED_COMPONENTS = ['api', 'audit', 'host', 'keys', 'react', 'reference', 'ui', 'usage'];

const topLevel = (...folders) => ({
  regex: `^(@/|(\\.\\./)+)(${folders.join('|')})(/|$)`,
  message: 'Imports point one way: from app, components and cli into lib.',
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
  {
    languageOptions: { globals: globals.node },
    plugins: { nexus: { rules: { layers, 'no-import-circle': noImportCircle } } },
    rules: { eqeqeq: ['error', 'smart'] },
  },
  {
    files: ['**/*.{ts,tsx}'],
    ignores: ['tests/**', 'examples/**'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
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
  { files: ['lib/**'], rules: { 'nexus/layers': ['error', LIB_FOLDERS] } },
  forbid(['lib/**'], alias),
);
