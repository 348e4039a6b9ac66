import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { getRequestListener } from '@hono/node-server';
import { build } from 'esbuild';
import { shared, tempDir } from '../support';
import { corePackage } from '../support/core-package';

// All that a careless site does: rules for bare elements, under an id too, and class names like Tailwind's.
const STYLES = `
  html { font-size: 10px }
  :root { --background: 210 40% 98%; --foreground: 222 47% 11%; --primary: 173 80% 24%; --primary-foreground: 0 0% 100%; --radius: 16px }
  .dark { --background: 222 47% 9%; --foreground: 210 40% 96%; --primary: 172 66% 55%; --primary-foreground: 222 47% 9% }
  body { margin: 0; font: 15px/2.2 Verdana, sans-serif; letter-spacing: 1px; background: hsl(var(--background)); color: hsl(var(--foreground)) }
  #app { width: var(--column, 360px); max-width: 100%; margin: auto; overflow: hidden; transform: translateZ(0); text-align: center }
  .loud #app button, .loud input, .loud select { padding: 20px; border: 4px dashed crimson; text-transform: uppercase; box-shadow: 4px 4px gold }
  .loud div, .loud p, .loud td, .loud label, .loud h2, .loud span { margin: 7px; font-style: italic; outline: 1px solid lime }
  .loud .card, .loud .flex, .loud .grid, .loud .root { display: table; background: pink }`;

const PAGE = `<!doctype html><html lang="en"><title>Host</title><link rel="icon" href="data:,">
  <link rel="stylesheet" href="/page.css"><style>${STYLES}</style>
  <main><h1>Settings</h1><div id="own" class="flex card root"><button>Ours</button><p>Text</p></div><div id="app"></div></main>
  <script type="module" src="/page.js"></script>`;

const SCRIPT = `
  import * as React from 'react';
  import { createRoot } from 'react-dom/client';
  import * as nexus from '@nexus/auth/react';
  import '@nexus/auth/react/styles.css';
  const root = createRoot(document.getElementById('app'));
  Object.assign(window, { React, nexus, show: (element) => root.render(React.createElement(React.StrictMode, null, element)) });`;

/** An app with React 18, and no Next or Tailwind, on the packed core. A header stands for its session. */
export async function startEmbeddedHost() {
  const folder = tempDir();
  const packages = [await corePackage(), 'react@18', 'react-dom@18'];
  execFileSync('npm', ['install', '--prefix=.', '--prefer-offline', '--no-audit', '--no-fund', ...packages], {
    cwd: folder,
  });
  fs.writeFileSync(path.join(folder, 'page.js'), SCRIPT);
  const outdir = path.join(folder, 'public');
  await build({
    entryPoints: [path.join(folder, 'page.js')],
    outdir,
    bundle: true,
    splitting: true,
    format: 'esm',
  });

  const dist = path.join(folder, 'node_modules/@nexus/auth/dist');
  const { createNexusKeys } = await import(pathToFileURL(path.join(dist, 'verify/index.js')).href);
  const nexus = createNexusKeys({
    databaseUrl: shared.env.DATABASE_URL,
    apiKeyEncryptionKey: shared.env.API_KEY_ENCRYPTION_KEY,
  });
  const routes = nexus.handlers({
    basePath: '/api/nexus',
    authorize: ({ headers }, owner) =>
      headers.has('x-role') && { owner, role: headers.get('x-role'), actor: 'Someone' },
  });
  const mounted = { '/api/nexus/': routes };
  function answer(request) {
    const { pathname } = new URL(request.url);
    const base = Object.keys(mounted).find((each) => pathname.startsWith(each));
    if (base) return mounted[base][request.method](request);
    const type = { '.js': 'text/javascript', '.css': 'text/css' }[path.extname(pathname)];
    const body = type ? fs.readFileSync(path.join(outdir, pathname)) : PAGE;
    return new Response(body, { headers: { 'Content-Type': `${type ?? 'text/html'}; charset=utf-8` } });
  }
  const server = createServer(getRequestListener(answer, { overrideGlobalObjects: false })).listen(
    0,
    '127.0.0.1',
  );
  await once(server, 'listening');
  return {
    nexus,
    createNexusKeys,
    mount: (basePath, handlers) => (mounted[`${basePath}/`] = handlers),
    /** What an app's bundler makes of these exports. */
    async bundleOf(names) {
      const stdin = { contents: `export { ${names} } from '@nexus/auth/react'`, resolveDir: folder };
      const options = {
        bundle: true,
        minify: true,
        write: false,
        format: 'esm',
        external: ['react', 'react-dom'],
      };
      return (await build({ stdin, ...options })).outputFiles[0].text;
    },
    built: path.join(dist, 'react'),
    url: `http://127.0.0.1:${server.address().port}`,
    stop: () => (server.close().closeAllConnections(), nexus.close()),
  };
}
