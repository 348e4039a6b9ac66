-- Users have no grant to write it. One who could would be able to have another team's customer billed.
alter table public.teams add column stripe_customer_id text unique;
