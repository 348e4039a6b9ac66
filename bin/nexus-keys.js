#!/usr/bin/env node
import { existsSync } from 'node:fs';

// A checkout runs from source, so that it never runs a stale build. The package has no source.
const source = new URL('../cli/main.ts', import.meta.url);
if (existsSync(source)) {
  (await import('tsx/esm/api')).register();
  await import(source.href);
} else {
  await import('../dist/cli.js');
}
