// npm runs `prepare` before packing and for an install from git, which need dist/, but also after a
// checkout's own `npm ci`, which does not. This file is plain JavaScript because tsx may be absent then.
import { realpathSync } from 'node:fs';
import path from 'node:path';

const { npm_command: command, npm_config_local_prefix: project } = process.env;
const inCheckout = project && realpathSync(project) === path.dirname(import.meta.dirname);

if (!inCheckout || ['pack', 'publish', 'run', 'run-script'].includes(command)) {
  (await import('tsx/esm/api')).register();
  await import('./build-package.ts');
}
