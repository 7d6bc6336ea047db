local lease, BATCH = tonumber(ARGV[1]), 500
adopt_format_1_queue()

for _, entry in ipairs(redis.call('ZRANGEBYSCORE', key('expiring'), '-inf', now, 'LIMIT', 0, BATCH)) do
  local id, owner, planner, status = string.match(entry, '(%S+) (%S+) (%S+) (%S+)')
  unlist({id = id, owner = owner, planner = planner, status = status})
  release_terrain(id)
  redis.call('ZREM', key('expiring'), entry)
end
for _, entry in ipairs(redis.call('ZRANGEBYSCORE', key('expiring-sweeps'), '-inf', now, 'LIMIT', 0, BATCH)) do
  local id, owner = string.match(entry, '(%S+) (%S+)')
  redis.call('ZREM', key('sweep-index', owner), id)
  redis.call('ZREM', key('expiring-sweeps'), entry)
end
for _, name in ipairs(redis.call('ZRANGEBYSCORE', key('workers'), '-inf', now)) do forget_worker(name) end

local taken = {}
if redis.call('ZCARD', key('leases')) > 0 then
  -- A gap between sweeps means that Redis may have been away, when no worker could renew: all get one more lease.
  local reaper = redis.call('HMGET', key('reaper'), 'swept_at', 'calm_until')
  local calm_until = now - (reaper[1] or 0) > lease / 2 and now + lease or tonumber(reaper[2])
  redis.call('HSET', key('reaper'), 'swept_at', now, 'calm_until', calm_until)
  if now >= calm_until then
    taken = redis.call('ZRANGEBYSCORE', key('leases'), '-inf', now, 'LIMIT', 0, BATCH)
    for _, id in ipairs(taken) do
      local job = load(id)
      redis.call('ZREM', key('leases'), id)
      if job then lose_attempt(job, 'its worker stopped answering') end
    end
  end
end
return taken
