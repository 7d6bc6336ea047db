-- Stores one job, or a sweep with all of its jobs. Every refusal comes before the first write.
local given, most_in_all, most_for_owner = cjson.decode(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local jobs, sweep, BODIES_AFTER = given.jobs, given.sweep, 3
local subject, read = sweep or jobs[1], sweep and load_sweep or load
local function stored(id) return {'stored', sweep and id or view({id})} end

-- The same call again, after its reply was lost.
if read(subject.id) then return stored(subject.id) end

local idempotency = subject.idempotency and
  key(sweep and 'sweep-idempotency' or 'idempotency', subject.owner, subject.idempotency)
local earlier = idempotency and read(redis.call('GET', idempotency) or '')
if earlier then
  return earlier.fingerprint == subject.fingerprint and stored(earlier.id) or {'key_reused'}
end

local in_all = redis.call('ZCARD', key('queue'))
for _, depth in ipairs(redis.call('HVALS', key('depths'))) do in_all = in_all + depth end
if in_all + #jobs > most_in_all then return {'queue_full'} end
if waiting_in(subject.owner, 'short') + waiting_in(subject.owner, 'long') + #jobs > most_for_owner then
  return {'share_full'}
end
for _, job in ipairs(jobs) do
  for owner, id in stored_terrain(job.terrain) do
    if redis.call('EXISTS', key('terrain', owner, id)) == 0 then return {'terrain_gone', id} end
  end
end

if sweep then
  sweep.created_at, sweep.open = now, #jobs
  for field, value in pairs(sweep) do redis.call('HSET', key('sweep', sweep.id), field, value) end
  redis.call('ZADD', key('sweep-index', sweep.owner), clock[1] * 1000000 + clock[2], sweep.id) -- in microseconds
end
if idempotency then redis.call('SET', idempotency, subject.id) end
for i, job in ipairs(jobs) do
  job.sequence, job.created_at, job.attempts = redis.call('INCR', key('sequence')), now, 0
  for field, value in pairs(job) do save(job, field, value) end
  redis.call('SET', key('request', job.id), ARGV[BODIES_AFTER + i])
  hold_terrain(job)
  requeue(job, job.sequence)
end
return stored(subject.id)
