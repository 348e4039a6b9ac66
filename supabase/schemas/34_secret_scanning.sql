-- Reports of leaked keys.

-- The last good list of a secret scanner's public keys, so that a report is believed while the list cannot be fetched.
create table eco_private.scanner_keys (
  url text primary key,
  -- `[{ key_identifier, key }]`, with each key in PEM.
  public_keys jsonb not null,
  etag text,
  -- When the scanner last sent or confirmed it.
  fetched_at timestamptz not null
);
alter table eco_private.scanner_keys enable row level security;
