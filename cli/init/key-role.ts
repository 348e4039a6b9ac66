import { rawSetting } from '../../lib/platform/instance/config';
import { keyRoleWarning } from '../environment';
import { type App, readText } from './app';

const QUERIES_AS_A_KEY =
  /import\s*\{[^}]*\b(withKeyOwner|accessTokenFor)\b[^}]*\}\s*from\s*['"]@nexus\/auth['"]/;

/** What to know of API_KEY_ROLE: that the app's own value is unsafe, or which routes the added one changes. */
export function keyRoleAdvice(app: App, added: boolean): string[] {
  const warning = rawSetting('API_KEY_ROLE') && keyRoleWarning();
  if (warning) return [warning];
  const changed = app.files.filter((file) => added && QUERIES_AS_A_KEY.test(readText(app.root, file) ?? ''));
  if (changed.length === 0) return [];
  return [
    `Keys now act as eco_key_holder in ${changed.join(', ')}. List the tables that they query in the config, or those queries will be refused.`,
  ];
}
