import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { format, resolveConfig } from 'prettier';
import { PROJECT_ROOT } from '../cli/paths';
import { run } from '../cli/system/processes';

export const SCHEMA_TYPES_FILE = path.join(PROJECT_ROOT, 'lib', 'platform', 'db', 'schema.generated.ts');

/** The Kysely types of a migrated database, as the text of the generated file. */
export async function generateSchemaTypes(databaseUrl: string): Promise<string> {
  const codegen = createRequire(import.meta.url).resolve('kysely-codegen/dist/cli/bin.js');
  const args = [
    '--dialect=postgres',
    '--include-pattern={public,eco_private}.*',
    '--print',
    '--log-level=error',
  ];
  // Run from elsewhere, because it reads the `.env` of its folder.
  const { ok, output } = await run(process.execPath, [codegen, ...args], {
    cwd: tmpdir(),
    env: { NODE_ENV: 'production', DATABASE_URL: databaseUrl, DOTENV_CONFIG_QUIET: 'true' },
  });
  if (!ok) throw new Error(`kysely-codegen failed: ${output}`);
  return format(output, { ...(await resolveConfig(SCHEMA_TYPES_FILE)), filepath: SCHEMA_TYPES_FILE });
}
