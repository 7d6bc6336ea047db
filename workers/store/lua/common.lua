-- Put before every script. Times are milliseconds on Redis's own clock, so machines need not agree on theirs.
local MOST_LOSSES = 3
local SHORT_IN_FORMAT_1 = 10

local function key(...) return 'commplan:' .. table.concat({...}, ':') end

local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function fields_of(flat)
  local record = {}
  for i = 1, #flat, 2 do record[flat[i]] = flat[i + 1] end
  return record.id and record or nil
end

local function load(id) return fields_of(redis.call('HGETALL', key('job', id))) end

-- Without its values and rows: they can be megabytes, and Redis serves nobody else while a script runs.
local function load_sweep(id)
  local names, sweep = {'id', 'owner', 'keep', 'jobs', 'idempotency', 'fingerprint', 'receiver'}, {}
  for i, value in ipairs(redis.call('HMGET', key('sweep', id), unpack(names))) do sweep[names[i]] = value end
  return sweep.id and sweep or nil
end

local function save(job, ...) redis.call('HSET', key('job', job.id), ...) end

local function announce(id) redis.call('PUBLISH', key('changes'), id) end

local function holds(job, attempt) return job and job.status == 'running' and job.attempts == attempt end

-- A queued job stands in two sorted sets of its owner's, `waiting:OWNER:QUEUE` and `waiting:OWNER:LANE`. `depths`
-- counts each queue, and `turns:LANE` orders the owners who wait in a lane by when they were last served.
local function lane_of(queue) return string.match(queue, '^%a+') end

local function waiting_in(owner, lane) return redis.call('ZCARD', key('waiting', owner, lane)) end

local function last_turn(whose) return tonumber(redis.call('HGET', key('last-turns'), whose) or 0) end

-- Leaves no more messages in the Celery queue than jobs wait, and returns how many it has.
local function trim_messages(queue, depth)
  local list = 'commplan.' .. queue
  local length = redis.call('LLEN', list)
  if length > depth then redis.call('LTRIM', list, length - depth, -1) end
  return math.min(length, depth)
end

local function enter_queue(job, order)
  if not job.queue then -- Format 1. Its result will be compressed, so it becomes format 2.
    job.queue = (tonumber(job.time_limit) <= SHORT_IN_FORMAT_1 and 'short.' or 'long.') .. job.planner
    save(job, 'queue', job.queue, 'format', math.max(2, job.format))
  end
  local lane = lane_of(job.queue)
  local added = redis.call('ZADD', key('waiting', job.owner, job.queue), order, job.id)
  redis.call('HINCRBY', key('depths'), job.queue, added)
  redis.call('ZADD', key('waiting', job.owner, lane), order, job.id)
  redis.call('ZADD', key('turns', lane), last_turn(lane .. ' ' .. job.owner), job.owner)
end

local function leave_queue(owner, queue, id)
  if redis.call('ZREM', key('waiting', owner, queue), id) == 0 then return end
  local lane, depth = lane_of(queue), redis.call('HINCRBY', key('depths'), queue, -1)
  if depth <= 0 then redis.call('HDEL', key('depths'), queue) end
  trim_messages(queue, math.max(0, depth))
  redis.call('ZREM', key('waiting', owner, lane), id)
  if waiting_in(owner, lane) == 0 then redis.call('ZREM', key('turns', lane), owner) end
end

-- Format 1 kept all queued jobs in the one sorted set `queue`, and their Celery messages in `wakeups`.
local function adopt_format_1_queue()
  local old = redis.call('ZRANGE', key('queue'), 0, -1, 'WITHSCORES')
  for i = 1, #old, 2 do
    local job = load(old[i])
    if job and job.status == 'queued' then enter_queue(job, old[i + 1]) end
  end
  if #old > 0 then redis.call('UNLINK', key('queue'), key('wakeups')) end
end

-- From 1, or 0 for none. Each other owner has one turn before each of this owner's, until its own jobs run out.
local function place_of(job)
  local lane = job.status == 'queued' and job.queue and lane_of(job.queue)
  local own = lane and redis.call('ZRANK', key('waiting', job.owner, lane), job.id)
  if not own then return 0 end
  local place, turns = own + 1, own + 1
  for _, owner in ipairs(redis.call('ZRANGE', key('turns', lane), 0, -1)) do
    if owner == job.owner then turns = own else place = place + math.min(turns, waiting_in(owner, lane)) end
  end
  return place
end

local function offers()
  local found = {}
  for _, name in ipairs(redis.call('ZRANGEBYSCORE', key('workers'), now, '+inf')) do
    found[#found + 1] = redis.call('HGET', key('offers'), name) or nil
  end
  return found
end

local function forget_worker(name)
  redis.call('ZREM', key('workers'), name)
  redis.call('HDEL', key('offers'), name)
end

-- Each job's record and place, and the workers' offers, all of one moment.
local function view(ids)
  local jobs = {}
  for i, id in ipairs(ids) do
    local flat = redis.call('HGETALL', key('job', id))
    jobs[i] = {flat, place_of(fields_of(flat) or {})}
  end
  return {jobs, offers()}
end

-- One index for each filter of the job list.
local function indexes(job)
  return {
    key('index', job.owner, '', ''), key('index', job.owner, job.planner, ''),
    key('index', job.owner, '', job.status), key('index', job.owner, job.planner, job.status),
  }
end

local function unlist(job)
  for _, index in ipairs(indexes(job)) do redis.call('ZREM', index, job.id) end
  if job.queue then leave_queue(job.owner, job.queue, job.id) end
  redis.call('ZREM', key('queue'), job.id)
  redis.call('ZREM', key('leases'), job.id)
end

local function set_status(job, status)
  if job.status then unlist(job) end
  job.status = status
  save(job, 'status', status)
  for _, index in ipairs(indexes(job)) do redis.call('ZADD', index, job.sequence, job.id) end
  announce(job.id)
end

local function keys_of(job)
  local keys = {key('job', job.id), key('request', job.id), key('result', job.id)}
  if job.idempotency then table.insert(keys, key('idempotency', job.owner, job.idempotency)) end
  return keys
end

-- A job's `terrain` has OWNER:ID for each stored file that it uses.
local function stored_terrain(references) return string.gmatch(references or '', '(%w+):(%x+)') end

local function free_if_unused(owner, id)
  if redis.call('HEXISTS', key('terrain-holds'), owner .. ':' .. id) == 1 then return end
  if owner == 'operator' then
    redis.call('EXPIRE', key('terrain', owner, id), UNHELD_SECONDS)
    redis.call('SADD', key('idle-copies'), id)
    redis.call('EXPIRE', key('idle-copies'), UNHELD_SECONDS)
  elseif redis.call('SISMEMBER', key('terrain-list', owner), id) == 0 then
    redis.call('UNLINK', key('terrain', owner, id))
    redis.call('HDEL', key('terrain-sizes', owner), id)
  end
end

-- What a job holds is noted apart from its record, which may have expired by the time that it is released.
local function hold_terrain(job)
  if job.terrain then redis.call('HSET', key('terrain-of-jobs'), job.id, job.terrain) end
  for owner, id in stored_terrain(job.terrain) do
    redis.call('HINCRBY', key('terrain-holds'), owner .. ':' .. id, 1)
    redis.call('PERSIST', key('terrain', owner, id))
    if owner == 'operator' then
      redis.call('SREM', key('idle-copies'), id)
      redis.call('SADD', key('jobs-with-copies', job.owner), job.id)
    end
  end
end

-- All that the job holds, or only the files of one owner.
local function release_terrain(job_id, only)
  local left = {}
  for owner, id in stored_terrain(redis.call('HGET', key('terrain-of-jobs'), job_id)) do
    if only and owner ~= only then
      left[#left + 1] = owner .. ':' .. id
    elseif redis.call('HINCRBY', key('terrain-holds'), owner .. ':' .. id, -1) <= 0 then
      redis.call('HDEL', key('terrain-holds'), owner .. ':' .. id)
      free_if_unused(owner, id)
    end
  end
  if #left > 0 then return redis.call('HSET', key('terrain-of-jobs'), job_id, table.concat(left, ' ')) end
  redis.call('HDEL', key('terrain-of-jobs'), job_id)
end

-- Says enough to clear the indexes after the record itself has expired.
local function expiry_entry(job) return table.concat({job.id, job.owner, job.planner, job.status}, ' ') end

local function count(name, amount) redis.call('HINCRBY', key('counts'), name, amount) end

local function observe(timer, job, milliseconds)
  local bucket = 'inf'
  for _, edge in ipairs(BUCKET_EDGES) do
    if milliseconds <= edge then bucket = edge break end
  end
  count(table.concat({timer, job.planner, bucket}, ' '), 1)
  count(table.concat({timer, job.planner, 'sum'}, ' '), math.max(0, milliseconds))
end

local function store_update(job, progress, result, summary)
  if progress ~= '' then save(job, 'progress', progress) end
  if result ~= '' then
    redis.call('SET', key('result', job.id), result)
    job.summary = summary
    save(job, 'summary', summary)
  end
end

local function keys_of_sweep(sweep)
  local keys = {key('sweep', sweep.id)}
  if sweep.idempotency then table.insert(keys, key('sweep-idempotency', sweep.owner, sweep.idempotency)) end
  return keys
end

-- The subject is `job:ID` or `sweep:ID`. Each receiver has its own queue, so that a dead one holds up no other.
local function schedule_webhook(subject, receiver, due)
  redis.call('ZADD', key('webhooks', receiver), due, subject)
  redis.call('SADD', key('webhook-receivers'), receiver)
  redis.call('HSET', key(subject), 'webhook_due', due)
end

-- The row outlasts its job, which may expire or be deleted while the rest of the sweep runs.
local function close_row(job, status)
  local sweep = job.sweep and load_sweep(job.sweep)
  if not sweep then return end
  local name, row = key('sweep', sweep.id), cjson.encode({status, job.summary or '', job.error or ''})
  if redis.call('HSETNX', name, 'row ' .. job.id, row) == 0 or redis.call('HINCRBY', name, 'open', -1) > 0 then
    return
  end
  local expires = now + sweep.keep
  redis.call('HSET', name, 'finished_at', now, 'expires_at', expires)
  for _, each in ipairs(keys_of_sweep(sweep)) do redis.call('PEXPIREAT', each, expires) end
  redis.call('ZADD', key('expiring-sweeps'), expires, sweep.id .. ' ' .. sweep.owner)
  if sweep.receiver then schedule_webhook('sweep:' .. sweep.id, sweep.receiver, now) end
  announce(sweep.id)
end

local function start_expiry(job)
  local expires = now + job.keep
  save(job, 'expires_at', expires)
  for _, name in ipairs(keys_of(job)) do redis.call('PEXPIREAT', name, expires) end
  redis.call('ZADD', key('expiring'), expires, expiry_entry(job))
end

local function end_job(job, status)
  if job.status == 'running' then observe('solve', job, now - job.claimed_at) end
  count('ended ' .. job.planner .. ' ' .. status, 1)
  set_status(job, status)
  save(job, 'finished_at', now)
  if job.receiver then schedule_webhook('job:' .. job.id, job.receiver, now) end
  -- The API reads the operator's folder itself from now on. A job of format 2 is not in that set, and keeps its hold.
  if redis.call('SREM', key('jobs-with-copies', job.owner), job.id) == 1 then release_terrain(job.id, 'operator') end
  if not job.kept then start_expiry(job) end
  close_row(job, status)
end

local function fail_job(job, error)
  job.error = error
  save(job, 'error', error)
  end_job(job, 'failed')
end

local function delete_job(id)
  local job = load(id)
  if not job then return end
  if not job.finished_at then
    count('ended ' .. job.planner .. ' cancelled', 1)
    close_row(job, 'cancelled')
  end
  unlist(job)
  redis.call('ZREM', key('expiring'), expiry_entry(job))
  redis.call('UNLINK', unpack(keys_of(job)))
  redis.call('SREM', key('kept', job.owner), job.id)
  redis.call('SREM', key('jobs-with-copies', job.owner), job.id)
  release_terrain(job.id)
  announce(job.id)
end

local function requeue(job, order)
  if job.cancel then return end_job(job, 'cancelled') end
  set_status(job, 'queued')
  enter_queue(job, order)
end

-- A job that has lost an attempt before goes behind its owner's others: it may be what kills its solver.
local function lose_attempt(job, cause)
  count('lost ' .. job.planner .. ' attempt', 1)
  local losses = redis.call('HINCRBY', key('job', job.id), 'losses', 1)
  if losses < MOST_LOSSES or job.cancel then
    return requeue(job, losses == 1 and job.sequence or redis.call('INCR', key('sequence')))
  end
  local detail = 'The job was given up after ' .. losses .. ' attempts. In the last, ' .. cause ..
    ". Look in the worker's log, and try a smaller problem or another method."
  fail_job(job, cjson.encode({code = 'solver_lost', detail = detail}))
end
