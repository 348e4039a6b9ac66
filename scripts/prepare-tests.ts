import { describeFailure } from '../cli/failure';
import { ensureBuild } from '../cli/server/build';
import { findChromium, findCurl, findNginx, findPgBouncer, findPython, findRedis } from './programs';

try {
  for (const find of [findRedis, findChromium, findNginx, findPgBouncer, findPython, findCurl]) find();
  await ensureBuild();
} catch (error) {
  console.error(describeFailure(error));
  process.exitCode = 1;
}
