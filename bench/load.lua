-- For wrk. Arguments: the first key, how many keys to draw from, the status to expect, a seed, and, for the
-- verify route, the service's key.
local threads = {}
function setup(thread) table.insert(threads, thread) end

local first, count, expected, service_key
function init(args)
  first, count, expected, service_key = tonumber(args[1]), tonumber(args[2]), tonumber(args[3]), args[5]
  math.randomseed(tonumber(args[4]))
  unexpected = 0
end

function request()
  local key = string.format('eco_api_%022d.benchmarkbenchmarkbenc', first + math.random(count) - 1)
  if service_key then
    return wrk.format('POST', nil, { ['X-API-Key'] = service_key }, '{"key":"' .. key .. '"}')
  end
  return wrk.format('GET', nil, { ['X-API-Key'] = key })
end

function response(status, _, body)
  if status ~= expected or (service_key and not body:find('"valid":true', 1, true)) then unexpected = unexpected + 1 end
end

function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.timeout + threads[1]:get('unexpected')
  print(string.format('{"rate":%f,"p50":%f,"p99":%f,"failed":%d}', summary.requests / summary.duration * 1e6,
    latency:percentile(50) / 1000, latency:percentile(99) / 1000, failed))
end
