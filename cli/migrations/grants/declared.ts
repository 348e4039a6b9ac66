export const GRANTEES = [
  'public',
  'anon',
  'authenticated',
  'service_role',
  'eco_app',
  'eco_key_holder',
] as const;

/** For each role, privileges as GRANT writes them: `select`, or `update (name, scopes)`. */
export type PrivilegesByRole = Partial<Record<(typeof GRANTEES)[number], string[]>>;

const APP_READS: PrivilegesByRole = { eco_app: ['select'] };
const APP_RUNS: PrivilegesByRole = { eco_app: ['execute'] };
const KEYS_RUN: PrivilegesByRole = { eco_key_holder: ['execute'] };
const KEYS_AND_USERS_RUN: PrivilegesByRole = { ...KEYS_RUN, authenticated: ['execute'] };
const apiRoles = (privilege: string): PrivilegesByRole => ({
  anon: [privilege],
  authenticated: [privilege],
  service_role: [privilege],
  eco_key_holder: [privilege],
});

/** The one table that a database may lack. */
export const EXAMPLE_TABLE = 'table public.eco_example_leads';

/**
 * Every grant that the migrations leave, which `doctor` checks and `migrate` restores.
 *
 * Whatever is in a schema named here is ours, and has no grant unless it is listed. `public` is shared with the
 * project, so each of our objects there is listed even if it has none. A view is a `table`, and a function's
 * entry covers its overloads.
 */
export const DECLARED: Record<`${'schema' | 'table' | 'sequence' | 'function'} ${string}`, PrivilegesByRole> =
  {
    'schema eco_private': { eco_app: ['usage'] },
    'schema eco_key': apiRoles('usage'),

    'table public.eco_identities': {
      eco_app: ['select', 'update (is_admin, label, enabled, metadata, plan, limits, billing_anchor)'],
    },
    'table public.eco_org_members': { eco_app: ['select', 'insert', 'delete', 'update (role)'] },
    'table public.eco_scopes': {
      eco_app: ['select', 'insert', 'delete', 'update (description, includes, admin_only)'],
    },
    'table public.eco_api_keys': {
      authenticated: [
        `select (id, eco_id, redacted_key, name, folded_name, scopes, status, test_mode, allowed_ips,
        rate_limit_per_minute, rate_limit_set_by_admin, quota_limit, quota_period, quota_set_by_admin, metadata,
        origin_id, lineage_id, rotated_to, created_by, created_at, expires_at, revoked_at, last_used_at, leaked_at)`,
      ],
      eco_app: [
        'select (expiry_stage, limits, limits_set_by_admin, acting_user)',
        'insert',
        'delete',
        `update (name, scopes, status, allowed_ips, rate_limit_per_minute, rate_limit_set_by_admin, quota_limit,
        quota_period, quota_set_by_admin, metadata, rotated_to, expires_at, revoked_at, leaked_at, limits, limits_set_by_admin)`,
      ],
    },
    'table public.eco_audit_events': { eco_app: ['select', 'insert'] },
    'table public.eco_plans': {
      eco_app: ['select', 'insert', 'delete', 'update (limits, scopes, max_keys, is_default)'],
    },
    'table public.eco_owner_usage': APP_READS,
    'table public.eco_credit_entries': APP_READS,
    'table public.eco_billing_customers': { eco_app: ['select', 'insert', 'update'] },
    'table public.eco_billed_owners': { eco_app: ['select', 'insert', 'update'] },
    'table public.eco_request_spend': { eco_app: ['select (id, spend)'] },
    'table public.eco_quota_usage': APP_READS,
    'table public.eco_request_logs': APP_READS,
    'table public.eco_api_usage': APP_READS,
    'table public.eco_api_key_totals': APP_READS,
    'table public.eco_summed_usage': APP_READS,
    'table public.eco_summed_totals': APP_READS,
    'table eco_private.usage_progress': APP_READS,
    'table eco_private.unsummed_requests': APP_READS,
    'table public.eco_failure_sources': APP_READS,
    'table public.eco_webhook_endpoints': {
      eco_app: [
        'select (id, owner_id, url, description, events, enabled, created_at, all_owners, resting_until, old_secret_expires_at)',
        'insert',
        'delete',
        'update (url, description, events, enabled, all_owners, resting_until, encrypted_secret, old_secret_expires_at)',
      ],
    },
    'table public.eco_webhook_deliveries': {
      eco_app: ['select', 'insert (endpoint_id, message_id, payload)'],
    },
    [EXAMPLE_TABLE]: {
      authenticated: ['select', 'insert (name)'],
      eco_key_holder: ['select', 'insert (name)'],
    },

    'function eco_key.claims': apiRoles('execute'),
    'function eco_key.fit_in_page': KEYS_AND_USERS_RUN,
    'function eco_key.has_scope': apiRoles('execute'),
    'function eco_key.keep_answer': KEYS_AND_USERS_RUN,
    'function eco_key.mode': apiRoles('execute'),
    'function eco_key.owner_id': apiRoles('execute'),
    'function eco_key.pushed_columns': KEYS_RUN,
    'function eco_key.require': KEYS_AND_USERS_RUN,
    'function eco_key.require_all_guarded': apiRoles('execute'),
    'function eco_key.require_guarded': KEYS_RUN,
    'function eco_key.require_reference': KEYS_AND_USERS_RUN,
    'function eco_key.tenant_as': apiRoles('execute'),
    'function eco_key.tenant_id': apiRoles('execute'),
    'function eco_key.user_id': apiRoles('execute'),
    'function eco_key.weakness': KEYS_RUN,
    'function eco_key.weakness_of_view': KEYS_RUN,
    'function eco_private.acting_account': APP_RUNS,
    'function eco_private.add_credits': APP_RUNS,
    'function eco_private.billing_problems': APP_RUNS,
    'function eco_private.clock': APP_RUNS,
    'function eco_private.count_created_orgs': APP_RUNS,
    'function eco_private.count_keys': APP_RUNS,
    'function eco_private.counter_at': APP_RUNS,
    'function eco_private.create_org': APP_RUNS,
    'function eco_private.delegate_owner_id': APP_RUNS,
    'function eco_private.delete_owner': APP_RUNS,
    'function eco_private.endpoint_of': APP_RUNS,
    'function eco_private.erase_owner': APP_RUNS,
    'function eco_private.granted_purchases': APP_RUNS,
    'function eco_private.idle_key_ids': APP_RUNS,
    'function eco_private.is_admin': APP_RUNS,
    'function eco_private.is_limit_list': APP_RUNS,
    'function eco_private.key_owner_id': APP_RUNS,
    'function eco_private.managed_owner_ids': APP_RUNS,
    'function eco_private.month_edge': APP_RUNS,
    'function eco_private.month_of': APP_RUNS,
    'function eco_private.month_requests': APP_RUNS,
    'function eco_private.open_grants': APP_RUNS,
    'function eco_private.org_ids': APP_RUNS,
    'function eco_private.org_members': APP_RUNS,
    'function eco_private.owner_usage': APP_RUNS,
    'function eco_private.owners_to_watch': APP_RUNS,
    'function eco_private.present_label': APP_RUNS,
    'function eco_private.quota_spent': APP_RUNS,
    'function eco_private.read_counters': APP_RUNS,
    'function eco_private.read_traffic': APP_RUNS,
    'function eco_private.reads_whole_audit_log': APP_RUNS,
    'function eco_private.search_keys': APP_RUNS,
    'function eco_private.search_owners': APP_RUNS,
    'function eco_private.set_budgets': APP_RUNS,
    'function eco_private.signed_in_id': APP_RUNS,
    'function eco_private.take_back': APP_RUNS,
    'function eco_private.trigrams': APP_RUNS,
    'function eco_private.visible_owner_ids': { authenticated: ['execute'] },
  };
