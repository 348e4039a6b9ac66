import path from 'node:path';
import { Linter } from 'eslint';
import { expect, test } from 'vitest';
import { layers } from '../../scripts/layers';

const config = {
  plugins: { nexus: { rules: { layers } } },
  rules: { 'nexus/layers': ['error', ['lib/low', 'lib/high']] },
};
const faultsOf = (file, code) => new Linter().verify(code, config, path.resolve(file)).length;

test.each([
  ['lib/high/a.js', "import '../low/b'; import './c'; import 'zod'", 0],
  ['lib/low/a.js', "import '../high/b'", 1],
  ['lib/low/deep/a.js', "export * from '../../high/b'; await import('../../high/c')", 2],
  ['lib/high/a.js', "import '../../cli/main'", 1],
  ['lib/lower/a.js', '', 1],
])('%s with "%s" breaks the order of the layers %i times', (file, code, faults) => {
  expect(faultsOf(file, code)).toBe(faults);
});
