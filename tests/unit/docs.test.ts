import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import * as library from '@nexus/auth';
import { expect, test } from 'vitest';
import { MANAGEMENT } from '../../lib/manage/operations/management';

const read = (file) => readFileSync(file, 'utf8');
const guides = readdirSync('docs')
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);
const examples = readdirSync('examples')
  .map((name) => `examples/${name}/README.md`)
  .filter(existsSync);
const pages = ['README.md', 'CONTRIBUTING.md', ...guides, ...examples];
const anchorsOf = (file) =>
  [...read(file).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link in the manual leads somewhere, and the README to every page', () => {
  const broken = pages.flatMap((file) =>
    [
      ...read(file)
        .replace(/```.*?```|`.*?`/gs, '')
        .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
    ]
      .filter(([, page, anchor]) => {
        const target = page ? path.join(path.dirname(file), page) : file;
        return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${file}: ${link}`),
  );
  expect([broken, guides.filter((file) => !read('README.md').includes(`(${file}`))]).toEqual([[], []]);
});

test('every table fits a screen of 110 characters', () => {
  const wide = pages.flatMap((file) =>
    read(file)
      .split('\n')
      .flatMap((line, index) => (/^\s*\|/.test(line) && line.length > 110 ? `${file}:${index + 1}` : [])),
  );
  expect(wide).toEqual([]);
});

test('the reference has every export, member and server function', () => {
  const reference = read('docs/reference.md');
  const names = [...Object.keys(library), ...Object.keys(library.createNexusKeys())];
  expect(names.filter((name) => !new RegExp(`\`${name}[\`(]`).test(reference))).toEqual([]);
  for (const [group, operations] of Object.entries(MANAGEMENT)) {
    for (const [name, { method, path }] of Object.entries(operations)) {
      expect(reference.replace(/ +/g, ' ')).toContain(`| \`${group}.${name}\` | \`${method} /api${path}\` |`);
    }
  }
});

test('the MCP guide shows the example that is tested', () => {
  expect(read('docs/mcp.md')).toContain(read('examples/mcp/route.js'));
});

test("the guide's code is the example's, and is at most 30 lines", () => {
  const blocks = [...read('docs/your-own-app.md').matchAll(/```(?:tsx?|sql)\n(.*?)```/gs)].map(
    ([, code]) => code,
  );
  const files = readdirSync('examples/saas', { recursive: true }).filter((file) =>
    /\.(tsx?|sql)$/.test(file),
  );
  const example = files.map((file) => read(`examples/saas/${file}`)).join('\n');
  expect(blocks).toHaveLength(2);
  for (const code of blocks) expect(example).toContain(code);
  expect(blocks.join('').split('\n').filter(Boolean).length).toBeLessThanOrEqual(30);
});
