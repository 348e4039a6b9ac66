import path from 'node:path';
import { launch, shared } from '../support';
import { IS_MATRIX } from '../support/matrix';
import { COMMANDS, run, tool } from './install';

const OFFLINE = {
  NO_COLOR: '1',
  DO_NOT_TRACK: '1',
  DENO_NO_UPDATE_CHECK: '1',
  WRANGLER_SEND_METRICS: 'false',
  WRANGLER_SEND_ERROR_REPORTS: 'false',
  // The banner looks for a newer version.
  WRANGLER_HIDE_BANNER: 'true',
};

export function launchIn(runtime, app, file, settings) {
  const [command, ...args] = COMMANDS[runtime]();
  const { DATABASE_URL, API_KEY_ENCRYPTION_KEY } = shared.env;
  const env = { ...OFFLINE, HOME: app, DATABASE_URL, API_KEY_ENCRYPTION_KEY, ...settings };
  return launch(command, [...args, file], { cwd: app, env });
}

async function serve(...how) {
  const server = launchIn(...how);
  const [url] = await server.waitForOutput(/http:\/\/127\.0\.0\.1:\d+(?=\/)/);
  return { url, stop: server.stop, output: server.output };
}

let bundled;

async function serveWorker(app, settings) {
  const cwd = path.join(app, 'worker');
  const deploy = [
    tool('wrangler/wrangler-dist/cli.js'),
    'deploy',
    'with-tables.js',
    '--dry-run',
    '--outdir',
    'out',
  ];
  await (bundled ??= run(process.execPath, deploy, { cwd, env: { ...OFFLINE, HOME: app } }));
  return serve('Node', app, 'serve-worker.js', settings);
}

const OTHER_HOSTS = {
  'Hono on Bun': (app, settings) => serve('Bun', app, 'serve-hono.js', settings),
  'an Edge Function on Deno': (app, settings) =>
    serve('Deno', app, 'edge-function/with-tables.js', {
      DATABASE_URL: undefined,
      SUPABASE_DB_URL: shared.env.DATABASE_URL,
      DENO_SERVE_ADDRESS: 'tcp:127.0.0.1:0',
      ...settings,
    }),
  'a Worker on workerd': serveWorker,
};

/** Each starts one of the guide's examples on loopback, with programs/tables.js beside it. */
export const HOSTS = {
  'Express on Node': (app, settings) => serve('Node', app, 'serve-express.js', settings),
  ...(IS_MATRIX && OTHER_HOSTS),
};
