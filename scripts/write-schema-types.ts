import { writeFileSync } from 'node:fs';
import { listMigrations } from '../cli/migrations/files';
import { generateSchemaTypes, SCHEMA_TYPES_FILE } from './schema-types';
import { startThrowawayStack } from './throwaway-stack';

const stack = await startThrowawayStack(listMigrations());
try {
  writeFileSync(SCHEMA_TYPES_FILE, await generateSchemaTypes(stack.settings.DATABASE_URL));
  console.log(`Wrote ${SCHEMA_TYPES_FILE}`);
} finally {
  await stack.stop();
}
