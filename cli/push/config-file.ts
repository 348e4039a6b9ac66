import { existsSync } from 'node:fs';
import path from 'node:path';
import { type AppConfig, checkConfig } from '../../lib/api/config/check';
import { defineConfig } from '../../lib/api/config/define';
import { describeFailure } from '../failure';

export const CONFIG_NAMES = ['ts', 'mts', 'js', 'mjs'].map((ending) => `nexus.config.${ending}`);

/** The name of the current folder's config, if it has one. */
export const findConfig = () => CONFIG_NAMES.find((name) => existsSync(name));

/** One line, with the place that the parser or the stack gives. */
function explain(error: unknown, file: string): string {
  const message = describeFailure(error);
  const [, problem, source, line] =
    /^(?:\w*Error: )+(.*?)\s+((?:[A-Z]:)?[\\/].*):(\d+):\d+$/.exec(message) ?? [];
  if (source) return `${path.relative('', source)}, line ${line}: ${problem}`;
  const frame = error instanceof Error ? error.stack?.split(`${path.resolve(file)}:`)[1] : undefined;
  return `${file}${frame ? `, line ${parseInt(frame)}` : ''}: ${message.replace(/ Require stack:.*/, '')}`;
}

export async function loadConfig(file: string): Promise<AppConfig> {
  if (!existsSync(file)) throw new Error(`There is no file ${JSON.stringify(file)}.`);
  // The entry that a checkout's bundle can hold.
  const { createJiti } = await import('jiti/static');
  const jiti = createJiti(path.resolve(file), {
    fsCache: false,
    moduleCache: false,
    interopDefault: false,
    tsconfigPaths: true,
    // So that it loads where the package is not installed, or not built.
    virtualModules: { '@nexus/auth': { defineConfig } },
  });
  const loaded = await jiti.import<{ default?: unknown }>(path.resolve(file)).catch((cause: unknown) => {
    throw new Error(explain(cause, file), { cause });
  });
  // An empty config would take everything away.
  if (loaded.default === undefined)
    throw new Error(`${file} has no default export. Write: export default defineConfig({ … })`);
  return checkConfig(loaded.default, file);
}

/** The file that was named, or else this folder's. */
export function requireConfig(given = findConfig()): string {
  if (given !== undefined) return given;
  throw new Error(
    `This folder has none of ${CONFIG_NAMES.join(', ')}. Run "nexus-keys init", or give --config.`,
  );
}
