import { existsSync, readFileSync, renameSync, watch, writeFileSync } from 'node:fs';
import path from 'node:path';

// A test's process asks by making a file in the run's folder, and the runner's process answers with another.
const fileOf = (name, kind) => path.join(process.env.NEXUS_TEST_DIR!, `${name}.${kind}`);
const PATIENCE_MS = 300_000;

const known = new Map();
let isProvider = false;

/** Has the runner provide something, once a run, and gives its value. It blocks, so that a getter can call it. */
export function need(name: string) {
  if (isProvider || known.has(name)) return known.get(name);
  const [answer, deadline] = [fileOf(name, 'provided'), Date.now() + PATIENCE_MS];
  writeFileSync(fileOf(name, 'needed'), '');
  while (!existsSync(answer)) {
    if (Date.now() > deadline) throw new Error(`The runner did not provide ${name}.`);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  }
  const { value, error } = JSON.parse(readFileSync(answer, 'utf8'));
  if (error) throw new Error(`Could not provide ${name}: ${error}`);
  known.set(name, value);
  return value;
}

/** Answers `need` by calling the maker of that name, once. Makers get what they need from `get`. */
export function provide(makers: Record<string, (get) => unknown>) {
  isProvider = true;
  const started = new Map();
  async function make(name) {
    const making = Promise.resolve().then(() => makers[name](get));
    const answer = await making.then(
      (value) => ({ value }),
      (error) => ({ error: error.stack }),
    );
    writeFileSync(fileOf(name, 'draft'), JSON.stringify(answer));
    renameSync(fileOf(name, 'draft'), fileOf(name, 'provided'));
    return making;
  }
  const get = (name) => started.get(name) ?? started.set(name, make(name)).get(name);
  const watcher = watch(process.env.NEXUS_TEST_DIR!, (_, file) => {
    // Whoever asked is told of a failure.
    if (file?.endsWith('.needed')) get(path.parse(file).name).catch(() => undefined);
  });
  async function stop() {
    watcher.close();
    await Promise.allSettled(started.values());
  }
  return { get, stop };
}
