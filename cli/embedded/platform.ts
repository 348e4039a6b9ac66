import { withClient } from '../../lib/platform/db/client';

/** Settings of a hosted project's server that decide what a query means. */
export const HOSTED_SETTINGS = { search_path: '"$user", public, extensions', extra_float_digits: 0 };

// Lite has one login for both its APIs, which takes the Data API's roles by way of `authenticator`.
// It does not know of instance_id, so a default stands in for the zeros that Supabase Auth writes.
const HOSTED_SQL = `
  alter role anon inherit;
  alter role authenticated inherit;
  alter role service_role inherit;
  alter role anon set statement_timeout = '3s';
  alter role authenticated set statement_timeout = '8s';

  do $$ begin
    if to_regrole('authenticator') is null then
      create role authenticator noinherit in role anon, authenticated, service_role;
      grant authenticator to supabase_auth_admin;
    end if;
  end $$;

  create schema if not exists extensions authorization postgres;
  create extension if not exists pgcrypto with schema extensions;
  create extension if not exists "uuid-ossp" with schema extensions;

  alter table auth.users enable row level security,
    add column if not exists instance_id uuid default '00000000-0000-0000-0000-000000000000';
  create index if not exists users_instance_id_email_idx on auth.users (instance_id, lower(email));`;

/** Adds what a hosted project has and Lite lacks. It runs at every start, so older data directories get it too. */
export async function matchHostedProject(superuserUrl: string): Promise<void> {
  await withClient(superuserUrl, (client) => client.query(HOSTED_SQL));
}
