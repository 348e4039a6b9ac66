import { describeFailure } from '../cli/failure';
import { ensureBuild } from '../cli/server/build';
import { findChromium, findCurl, findNginx, findPython, findRedis } from './programs';

try {
  for (const find of [findRedis, findChromium, findNginx, findPython, findCurl]) find();
  await ensureBuild();
} catch (error) {
  console.error(describeFailure(error));
  process.exitCode = 1;
}
