import { describeFailure } from '../cli/failure';
import { ensureBuild } from '../cli/server/build';
import {
  findChromium,
  findCurl,
  findNginx,
  findOpenssl,
  findPgBouncer,
  findPostgresFolder,
  findPython,
  findRedis,
} from './programs';

try {
  for (const find of [
    findRedis,
    findChromium,
    findNginx,
    findPgBouncer,
    findPython,
    findCurl,
    findOpenssl,
    findPostgresFolder,
  ])
    find();
  if (!process.argv.includes('--no-build')) await ensureBuild();
} catch (error) {
  console.error(describeFailure(error));
  process.exitCode = 1;
}
