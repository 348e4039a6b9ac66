import { sql } from 'kysely';

const retried = sql`from public.eco_webhook_deliveries d where d.status = 'pending' and d.error is not null`;

/** One index probe an endpoint, however many failures each has. */
const withFailures = sql`with recursive failing (id) as (
    values ('')
    union all
    select (
      select d.endpoint_id from public.eco_webhook_deliveries d
      where d.status = 'failed' and d.endpoint_id > failing.id order by d.endpoint_id limit 1
    ) from failing where id is not null
  ) select id from failing`;

/** Of the endpoint `e`: nothing has reached it since it was last given up on. A 410 disables it instead. */
const retriesRanOut = sql`exists (
  select from (
    select d.created_at, d.last_attempt_at from public.eco_webhook_deliveries d
    where d.endpoint_id = e.id and d.status = 'failed' and d.response_status is distinct from 410
    order by d.last_attempt_at desc limit 1
  ) failed where (
    select true from public.eco_webhook_deliveries d
    where d.endpoint_id = e.id and d.status = 'delivered'
      and d.created_at > failed.created_at and d.last_attempt_at > failed.last_attempt_at
    order by d.created_at desc limit 1
  ) is null
)`;

/** The enabled endpoints of an owner, or of `all`, that are not getting their messages. The worst come first. */
export function failingWebhooks(whose: string) {
  const suspects =
    whose === 'all'
      ? sql`e.id = any (array(select d.endpoint_id ${retried} order by d.last_attempt_at desc limit 1000) || array(${withFailures}))`
      : sql`e.owner_id = ${whose}`;
  return sql`select e.id, e.owner_id, e.url, retries_ran_out
    from public.eco_webhook_endpoints e, lateral (select ${retriesRanOut} as retries_ran_out offset 0) checked
    where e.enabled and ${suspects} and (retries_ran_out or (select true ${retried} and d.endpoint_id = e.id limit 1))
    order by retries_ran_out desc, e.created_at`;
}
