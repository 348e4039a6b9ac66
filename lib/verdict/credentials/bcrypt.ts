import type { Worker } from 'node:worker_threads';
import type { Logger } from '../../platform/instance/log';

// Text, and not a file, so that there is nothing for a bundler to find, move or leave out.
const THREAD = `
  const { parentPort, workerData } = process.getBuiltinModule('node:worker_threads');
  const { compareSync } = process.getBuiltinModule('node:module').createRequire(workerData)('bcryptjs');
  parentPort.on('message', ([key, hash]) => parentPort.postMessage(compareSync(key, hash)));`;

function startThread(): Worker {
  // Not imported, since some runtimes lack the module.
  const threads = process.getBuiltinModule('node:worker_threads');
  return new threads.Worker(THREAD, { eval: true, workerData: import.meta.url, execArgv: [] });
}

function ask(thread: Worker, key: string, hash: string): Promise<boolean> {
  return new Promise((resolve, reject) => {
    thread.once('error', reject).once('exit', reject);
    thread.once('message', (matches: boolean) => {
      thread.off('error', reject).off('exit', reject).unref();
      resolve(matches);
    });
    thread.ref();
    thread.postMessage([key, hash]);
  });
}

/** Checks keys against bcrypt hashes, on a thread where it can. The caller waits for one check before the next. */
export class BcryptChecker {
  #thread: Worker | undefined;
  #mayUseThread = true;
  #rested: Promise<void> | undefined;

  constructor(private readonly log?: Logger) {}

  async close(): Promise<void> {
    await this.#thread?.terminate();
  }

  async matches(key: string, hash: string): Promise<boolean> {
    if (this.#mayUseThread) {
      try {
        return await ask((this.#thread ??= startThread()), key, hash);
      } catch (err) {
        this.#mayUseThread = false;
        this.log?.warn({ err }, 'No thread can run bcryptjs here, so it shares the event loop');
      }
    }
    return this.#matchesOnEventLoop(key, hash);
  }

  /** Each check is followed by a rest as long, which leaves at least half of the event loop to other requests. */
  async #matchesOnEventLoop(key: string, hash: string): Promise<boolean> {
    const { compare } = await import('bcryptjs');
    await this.#rested;
    const startedAt = performance.now();
    const matches = await compare(key, hash);
    this.#rested = new Promise((resume) => setTimeout(resume, performance.now() - startedAt));
    return matches;
  }
}
