import { randomUUID } from 'node:crypto';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeFailure } from '../cli/failure';
import { PROJECT_ROOT } from '../cli/paths';
import { Cleanup } from '../cli/system/cleanup';
import { LOOPBACK, probePort } from '../cli/system/ports';
import { stopSignal } from '../cli/system/signals';
import { withClient } from '../lib/platform/db/client';
import { corePackage } from './core-package';
import { type Env, launch, removeDir, tempDir } from './processes';
import { Refusal } from './stripe-stand-in/api';
import { startStripe } from './stripe-stand-in/server';
import { startThrowawayStack } from './throwaway-stack';

/** Does a host's scheduler's job, until `signal`. */
async function callCron(url: string, secret: string, signal: AbortSignal): Promise<void> {
  while (await sleep(5000, true, { signal }).catch(() => false)) {
    try {
      const response = await fetch(url, { headers: { Authorization: `Bearer ${secret}` }, signal });
      const body = await response.text();
      if (!response.ok) throw new Error(`${response.status} ${body}`);
    } catch (error) {
      if (!signal.aborted) console.error(`The cron route failed: ${describeFailure(error)}`);
    }
  }
}

/** Serves a copy of examples/saas on a local stack and a stand-in for Stripe. An argument names a copy that has its packages already. */
async function start(cleanup: Cleanup, signal: AbortSignal): Promise<void> {
  const wanted = Number(process.env.PORT || 3100);
  await probePort(wanted);
  const installed = process.argv[2];
  const app = installed ? path.resolve(installed) : tempDir();

  const bin = (name: string) => path.join(app, 'node_modules', '.bin', name);
  async function run(file: string, args: string[], env: Env) {
    const { code, output } = await launch(file, args, { cwd: app, env, signal }).exited;
    if (code !== 0) throw new Error(`${path.basename(file)} ${args[0]} failed:\n${output}`);
  }

  if (!installed) {
    cleanup.add(() => removeDir(app));
    cpSync(path.join(PROJECT_ROOT, 'examples', 'saas'), app, { recursive: true });
    console.log(
      'Installing the core package in a copy of examples/saas, and building it. This takes a minute.',
    );
    const install = [
      'install',
      `@nexus/auth@file:${await corePackage()}`,
      '--prefer-offline',
      '--no-audit',
      '--no-fund',
    ];
    await run('npm', install, { ...process.env, NODE_ENV: undefined, npm_config_local_prefix: undefined });
  }
  await run(bin('next'), ['build'], { NEXT_TELEMETRY_DISABLED: '1' });

  const stack = await startThrowawayStack([]);
  cleanup.add(stack.stop);
  // With those that init adds to .env.local.
  const settings = { ...stack.settings, API_KEY_ROLE: 'eco_key_holder', CRON_SECRET: randomUUID() };
  const migrations = path.join(app, 'supabase', 'migrations');
  await withClient(settings.DATABASE_URL, async (client) => {
    for (const file of readdirSync(migrations).sort())
      await client.query(readFileSync(path.join(migrations, file), 'utf8'));
  });
  await run(bin('nexus-keys'), ['push'], settings);

  const stripe = await startStripe();
  cleanup.add(stripe.stop);
  stripe.account.addMeter('api_requests');
  // As Stripe has test cards that are declined, so that a failure can be tried.
  stripe.meddle = (call, answer) => {
    if (call.path === '/v1/customers' && call.fields.name === 'Declined')
      throw new Refusal('The stand-in refuses a customer of this name.');
    return answer();
  };
  const billing = {
    STRIPE_SECRET_KEY: 'sk_test_stand_in',
    STRIPE_WEBHOOK_SECRET: stripe.webhookSecret,
    STRIPE_STAND_IN_PORT: String(stripe.connection.port),
  };

  const port = await probePort(wanted);
  const url = `http://${LOOPBACK}:${port}`;
  stripe.webhookUrl = `${url}/api/stripe`;
  const server = launch(bin('next'), ['start', '-H', LOOPBACK, '-p', String(port)], {
    cwd: app,
    env: { ...settings, ...billing },
    showErrors: true,
  });
  cleanup.add(async () => void (await server.stop()));
  await server.waitForOutput(/Ready/);
  void callCron(`${url}/api/cron/nexus`, settings.CRON_SECRET, signal);
  console.log(
    `A stand-in for Stripe shows the usage that it gets at http://${LOOPBACK}:${stripe.connection.port}`,
  );
  console.log(`Workbench is ready at ${url}`);
}

const { signal, stopped } = stopSignal();
const cleanup = new Cleanup();
try {
  await start(cleanup, signal);
  await stopped;
} catch (error) {
  if (!signal.aborted) console.error(`error: ${describeFailure(error)}`);
  process.exitCode = signal.aborted ? 0 : 1;
} finally {
  await cleanup.run();
}
process.exit();
