import path from 'node:path';
import { expect, test } from 'vitest';
import { readApp, readText } from '../../cli/init/app';
import { filesFor } from '../../cli/init/templates';

const app = readApp(path.resolve('examples/saas'));
const projects = {
  name: 'projects',
  from: 'public.projects',
  as: 'user',
  tenant: 'team_id',
  read: ['id', 'name'],
  write: ['name'],
};
const written = filesFor(app, {
  as: 'user',
  members: {
    from: 'public.memberships',
    tenant: 'team_id',
    user: 'user_id',
    admin: { role: ['admin'] },
    label: 'name',
  },
  tables: [{ ownerType: 'tenant', entry: projects }],
});

/** The example adds its plans and its billing to these. */
const ADDED_TO = ['nexus.config.ts', 'lib/nexus.ts'];

test.each(Object.keys(written).filter((file) => !ADDED_TO.includes(file)))(
  "the example's %s is what init writes",
  (file) => expect(readText(app.root, file)).toBe(written[file]),
);

test.each(ADDED_TO)("the example's %s has every line that init writes", (file) => {
  const own = readText(app.root, file).split('\n');
  const lines = written[file].split('\n');
  expect(lines.filter((line) => !own.includes(line))).toEqual([]);
});
