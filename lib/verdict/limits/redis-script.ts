import type { Claim, ClaimResult } from './limiter';

/** Outlasts both attempts at a command. */
const RECEIPT_MS = 5000;
export const STALE = -1;

// The twin of eco_private.take_windows, for `wanted` claims that are alike. After the first three arguments come a
// limit, an amount and a span for each key. A key's value is a list of (last admission, amount), oldest first.
// After it come the receipts of commands that may be sent again, so that a repeat gets the same result uncounted.
// The reply is the number granted, two blanks, the time, and then each window's use, first reset, and reset for a
// refused claim. The time is fourth because that is where the last release's script looks for it in a receipt.
export const TAKE = `
local wanted, deadline, ticket = tonumber(ARGV[1]), tonumber(ARGV[2]), ARGV[3]
local time = redis.call('TIME')
local clock = time[1] * 1000 + math.floor(time[2] / 1000)
if deadline > 0 and clock > deadline then return {${STALE}, 0, 0, clock} end

local granted, windows = wanted, {}
for nth, key in ipairs(KEYS) do
  local w = {buckets = {}, kept = {}, used = 0}
  w.limit, w.amount, w.span = tonumber(ARGV[nth * 3 + 1]), tonumber(ARGV[nth * 3 + 2]), tonumber(ARGV[nth * 3 + 3])
  local packed = redis.call('GET', key)
  local stored, receipts = {}, nil
  if packed then stored, receipts = cmsgpack.unpack(packed) end
  for id, receipt in pairs(receipts or {}) do
    if id == ticket then receipt[4] = clock return receipt end
    if receipt[4] + ${RECEIPT_MS} > clock then w.kept[id] = receipt end
  end
  for i = 1, #stored, 2 do
    if stored[i] + w.span >= clock then
      w.buckets[#w.buckets + 1] = stored[i]
      w.buckets[#w.buckets + 1] = stored[i + 1]
      w.used = w.used + stored[i + 1]
    end
  end
  if w.amount > 0 then granted = math.max(0, math.min(granted, math.floor((w.limit - w.used) / w.amount))) end
  windows[nth] = w
end

local reply = {granted, 0, 0, clock}
for _, w in ipairs(windows) do
  local buckets, taken = w.buckets, granted * w.amount
  if taken > 0 then
    local newest, bucket = #buckets - 1, math.floor(w.span / 60)
    if newest < 1 or math.floor(buckets[newest] / bucket) < math.floor(clock / bucket) then newest = newest + 2 end
    buckets[newest] = math.max(clock, buckets[newest] or 0)
    buckets[newest + 1] = (buckets[newest + 1] or 0) + taken
    w.used = w.used + taken
  end
  local oldest, still_used = 1, w.used
  while buckets[oldest] and still_used - buckets[oldest + 1] + w.amount > w.limit do
    still_used = still_used - buckets[oldest + 1]
    oldest = oldest + 2
  end
  reply[#reply + 1] = w.used
  reply[#reply + 1] = (buckets[1] or clock) + w.span
  reply[#reply + 1] = (buckets[oldest] or clock) + w.span
end

for nth, w in ipairs(windows) do
  if granted * w.amount > 0 then
    if ticket ~= '' then w.kept[ticket] = reply end
    redis.call('SET', KEYS[nth], cmsgpack.pack(w.buckets, w.kept), 'PX', w.span + 1000)
  end
end
return reply`;

// Undoes one granted claim. After the claim's time come an amount and a span for each key. It takes only from the
// bucket of that time, because less in a later one would let too much in once the earlier had left the window.
export const REFUND = `
for nth, key in ipairs(KEYS) do
  local amount, span = tonumber(ARGV[nth * 2]), tonumber(ARGV[nth * 2 + 1])
  local packed, bucket = redis.call('GET', key), math.floor(span / 60)
  local stored, receipts = {}, nil
  if packed then stored, receipts = cmsgpack.unpack(packed) end
  for i = 1, #stored, 2 do
    if math.floor(stored[i] / bucket) == math.floor(ARGV[1] / bucket) and stored[i + 1] >= amount then
      stored[i + 1] = stored[i + 1] - amount
      if stored[i + 1] == 0 then table.remove(stored, i) table.remove(stored, i) end
      redis.call('SET', key, cmsgpack.pack(stored, receipts or {}), 'PX', span + 1000)
      break
    end
  end
end`;

/** Claims that are alike, and their places in the batch. */
export interface Group {
  claim: Claim;
  places: number[];
}

export function groupClaims(claims: Claim[]): Group[] {
  const groups = new Map<string, Group>();
  claims.forEach((claim, place) => {
    const likeness = claim.windows.map(({ name, limit, amount }) => `${name} ${limit} ${amount}`).join('\n');
    const group = groups.get(likeness) ?? { claim, places: [] };
    group.places.push(place);
    groups.set(likeness, group);
  });
  return [...groups.values()];
}

/** What the script's reply means for the `nth` claim of its group: first come, first granted. */
export function resultFor(
  { windows }: Claim,
  nth: number,
  [count = 0, , , now = 0, ...states]: number[],
): ClaimResult {
  const granted = nth < count;
  return {
    granted,
    now,
    windows: windows.map(({ amount }, place) => ({
      used: (states[place * 3] ?? 0) - (granted ? (count - nth - 1) * amount : 0),
      resetAt: states[place * 3 + (granted ? 1 : 2)] ?? now,
    })),
  };
}
