import { readText } from './app';
import { findInProject } from './project';
import type { AppFunction } from './schema/app-schema';

/**
 * The app's custom access token hook. Supabase's local settings say whether it is on. A hosted project's are in its
 * dashboard, so without them a function that is named like one is taken for it.
 */
export function findTokenHook(root: string, functions: AppFunction[]): string | undefined {
  const file = findInProject(root, 'supabase/config.toml');
  const settings = (file && readText(root, file)) ?? '';
  const section = settings
    .split(/^[ \t]*\[/m)
    .find((text) => /^\s*auth\.hook\.custom_access_token\s*\]/.test(text));
  if (section !== undefined && !/^\s*enabled\s*=\s*true/m.test(section)) return undefined;

  const [, schema, name] =
    /^\s*uri\s*=\s*["']pg-functions:\/\/\w+\/([^/]+)\/([^"']+)/m.exec(section ?? '') ?? [];
  const isIt = (each: AppFunction) =>
    section === undefined
      ? /access_token|token_hook/.test(each.name)
      : each.schema === schema && each.name === name;
  const hook = functions.find((each) => each.fitsHook && isIt(each));
  return hook && `${hook.schema}.${hook.name}`;
}
