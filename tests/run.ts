import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { stripVTControlCharacters } from 'node:util';

// `npm test`. With --checks, also the format, the types and the lint. With --verbose, each test's name and time as it
// ends. Parts go side by side, so that one uses the processor while another waits.

const verbose = process.argv.includes('--verbose');
const env = {
  // Less collecting of garbage in the tools. The servers that tests start inherit none of this.
  NODE_OPTIONS: '--max-semi-space-size=64',
  ...process.env,
  NEXUS_TEST_WHOLE_RUN: '1',
  TIMEFORMAT: '%R %U %S',
};
const parts = {};
const failures = [];

/** As Vitest and Playwright sum up a run. */
const TESTS_PASSED = /^ *(?:Tests .*?)?(\d+) passed/m;

/** Runs a command, and says whether it passed. What it prints is kept, to be shown if it fails. */
async function part(name, command) {
  const child = spawn('bash', ['-c', `time ${command} 2>&1`], { env, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  createInterface(child.stdout).on('line', (line) => {
    output += `${line}\n`;
    if (verbose) console.log(`[${name}] ${line}`);
  });
  const [times, [code]] = await Promise.all([text(child.stderr), once(child, 'close')]);
  const [real, user, system] = times.trim().split('\n').at(-1).replaceAll(',', '.').split(' ').map(Number);
  const passed = code === 0;
  const tests = TESTS_PASSED.exec(stripVTControlCharacters(output))?.[1];
  parts[name] = {
    passed,
    ...(tests && { 'tests passed': Number(tests) }),
    seconds: Math.round(real),
    'CPU seconds': Math.round(user + system),
  };
  if (!passed) failures.push({ name, output });
  console.log(`${passed ? 'Passed' : 'FAILED'}: ${name}`);
  return passed;
}

// Checks have no deadlines, so they give way to tests that do.
const check = (name, command) => process.argv.includes('--checks') && part(name, `nice ${command}`);
const prepare = (what) => part(what, `node --import tsx tests/support/prepare.ts ${what}`);
const vitest = (name, options) =>
  part(name, `node_modules/.bin/vitest run ${options} --reporter ${verbose ? 'default' : 'minimal'}`);
const playwright = (options) =>
  part('browser', `node_modules/.bin/playwright test ${options} --reporter ${verbose ? 'list' : 'dot'}`);

async function packagesThenBrowser() {
  await vitest('packages', '--project packages --maxWorkers 1');
  await playwright('--workers 1');
}

console.log('Running. Each part is named as it ends, and the longest take over ten minutes on two cores.');
const formatted = check('format', 'npm run --silent format:check');
const prepared = await Promise.all([prepare('programs'), prepare('build')]);
if (prepared.every(Boolean)) {
  await Promise.all([
    check('lint and types', 'node .ci/lint-and-types.js'),
    vitest('servers', "--project '!packages'"),
    packagesThenBrowser(),
  ]);
}
await formatted;

console.table(parts, ['passed', 'tests passed', 'seconds', 'CPU seconds']);
for (const { name, output } of failures) console.log(`\n━━━ ${name} failed ━━━\n${output}`);
const seconds = Math.round(process.uptime());
if (failures.length === 0) console.log(`Passed in ${seconds} s.`);
else console.log(`Failed in ${seconds} s: ${failures.map(({ name }) => name).join(', ')}.`);
process.exitCode = failures.length === 0 ? 0 : 1;
