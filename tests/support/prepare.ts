import { describeFailure } from '../../cli/failure';
import { ensureBuild } from '../../cli/server/build';
import { bundleCli } from './cli-bundle';
import * as programs from './programs';

// What the parts of a whole run share. Two of them cannot use apt, or write a build, at once.
const STEPS = {
  programs: async () => Object.values(programs).forEach((find) => find()),
  build: () => Promise.all([ensureBuild(), bundleCli()]),
};

await STEPS[process.argv[2]]().catch((error) => {
  console.error(describeFailure(error));
  process.exitCode = 1;
});
