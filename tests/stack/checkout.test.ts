import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { PROJECT_ROOT } from '../../cli/paths';
import { sourceHash } from '../../cli/server/build';
import { findProcess } from '../../cli/system/processes';
import { launch, runCli, signUp, sql, tempDir } from '../support';
import { createKey, ping, productForTest } from './helpers';

const isRoot = process.getuid() === 0;
let parent, root;

// A copy of the built checkout. Its packages are hard links, so they may be deleted but not edited.
beforeAll(() => {
  parent = tempDir();
  root = path.join(parent, 'checkout');
  fs.mkdirSync(root);
  const copy = (flags, names) =>
    execFileSync('cp', [flags, ...names, root], { cwd: PROJECT_ROOT, stdio: 'pipe' });
  const names = fs.readdirSync(PROJECT_ROOT).filter((name) => !/^(\.|node_modules|test)/.test(name));
  copy('-a', [...names, '.next']);
  try {
    copy('-al', ['node_modules']);
  } catch {
    fs.rmSync(path.join(root, 'node_modules'), { recursive: true, force: true });
    copy('-a', ['node_modules']);
  }
});

async function expectToWork(product) {
  expect(await ping(product.url, await createKey(await signUp(product)))).toBe(200);
}

test('an ordinary user can run the product', async () => {
  const home = path.join(parent, 'home');
  const node = path.join(parent, 'node');
  const id = (flag) => Number(execFileSync('id', isRoot ? [flag, 'nobody'] : [flag], { encoding: 'utf8' }));
  const account = { uid: id('-u'), gid: id('-g') };
  fs.chmodSync(parent, 0o755);
  fs.mkdirSync(home);
  fs.chownSync(home, account.uid, account.gid);
  // Root's Node may be in a folder that no one else can enter.
  if (isRoot) fs.copyFileSync(process.execPath, node);

  const dataDir = path.join(home, 'data');
  const env = { HOME: home, TMPDIR: home };
  await expectToWork(
    await productForTest({ root, dataDir, cwd: home, env, ...(isRoot && { ...account, node }) }),
  );
  expect(fs.statSync(path.join(dataDir, 'postgres')).uid).toBe(account.uid);
});

test('a checkout and data under a mode-700 folder work, and the folder stays private', async () => {
  fs.chmodSync(parent, 0o700);
  const product = await productForTest({ root, dataDir: path.join(parent, "the user's dätä") });
  await expectToWork(product);
  expect(fs.statSync(parent).mode & 0o777).toBe(0o700);

  const programs = path.dirname(findProcess(product.postgresPid()).command.split(' -c ')[0]);
  await product.stop();
  // Root runs a copy of the programs, which must not outlive the stack.
  expect(fs.existsSync(programs)).toBe(!isRoot);
});

test("a fresh checkout builds, starts and leaves only what git ignores, though npm skipped Postgres's install script and .env is UTF-16", async () => {
  const folder = path.join(root, `node_modules/@embedded-postgres/${process.platform}-${process.arch}`);
  const links = JSON.parse(fs.readFileSync(path.join(folder, 'native/pg-symlinks.json'), 'utf8'));
  for (const { target } of links) fs.rmSync(path.join(folder, target), { force: true });
  fs.writeFileSync(path.join(root, '.env'), '\ufeffRATE_LIMIT_PER_MINUTE=1\r\n', 'utf16le');
  onTestFinished(() => fs.rmSync(path.join(root, '.env')));

  for (const name of ['.next', 'cache']) fs.rmSync(path.join(root, name), { recursive: true, force: true });
  fs.copyFileSync(path.join(PROJECT_ROOT, '.gitignore'), path.join(root, '.gitignore'));
  const git = (command) =>
    execFileSync('git', command.split(' '), { cwd: root, encoding: 'utf8', stdio: 'pipe' });
  git('init');
  git('add --all');

  // Next keeps its preferences in the working folder only in CI or a container.
  const env = { CI: '1' };
  // Ahead of the start, which is not given the time for a build on a busy machine.
  const build = "import('./cli/server/build.ts').then(({ ensureBuild }) => ensureBuild())";
  const built = await launch(process.execPath, ['--import', 'tsx', '-e', build], { cwd: root, env }).exited;
  expect(built.code, built.output).toBe(0);
  const product = await productForTest({ root, cwd: root, dataDir: path.join(root, '.nexus-keys'), env });

  const key = await createKey(await signUp(product));
  expect([await ping(product.url, key), await ping(product.url, key)]).toEqual([200, 429]);
  await product.stop();
  // Unlike `git status`, this lists an empty folder too.
  expect(git('ls-files --modified --others --directory --exclude-standard')).toBe('');
});

test('a start applies new migrations, though one was deleted and another applied by migrate', async () => {
  const dataDir = tempDir();
  const folder = path.join(root, 'supabase/migrations');
  const first = await productForTest({ root, dataDir });
  fs.writeFileSync(path.join(folder, '29990101000000_a.sql'), 'create table extensions.a ();');
  expect((await runCli(['migrate'], { NEXUS_DATA_DIR: dataDir }, { root })).stdout).toContain(
    '29990101000000_a.sql',
  );
  await first.stop();
  fs.rmSync(
    path.join(
      folder,
      fs.readdirSync(folder).find((name) => name.endsWith('_example_leads.sql')),
    ),
  );
  fs.writeFileSync(path.join(folder, '29990102000000_b.sql'), 'insert into extensions.a default values;');

  const second = await productForTest({ root, dataDir });

  expect(await sql('select from extensions.a', [], second.env.DATABASE_URL)).toHaveLength(1);
});

test('only a change to what the source says calls for a new build', () => {
  const folder = tempDir();
  const source = path.join(folder, 'lib', 'a.ts');
  fs.mkdirSync(path.dirname(source));
  fs.writeFileSync(source, 'one');
  const hash = sourceHash(folder);

  fs.utimesSync(source, 0, 0);
  fs.writeFileSync(path.join(folder, 'README.md'), 'words');
  expect(sourceHash(folder)).toBe(hash);
  fs.writeFileSync(source, 'two');
  expect(sourceHash(folder)).not.toBe(hash);
});
