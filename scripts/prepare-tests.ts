import { describeFailure } from '../cli/failure';
import { ensureBuild } from '../cli/server/build';
import { findChromium, findRedis } from './programs';

try {
  findRedis();
  findChromium();
  await ensureBuild();
} catch (error) {
  console.error(describeFailure(error));
  process.exitCode = 1;
}
