-- Changes a job's name, labels or keeping. A field that is false is removed.
local job, changes, most_kept = load(ARGV[1]), cjson.decode(ARGV[2]), tonumber(ARGV[3])
if not job then return 'gone' end
local kept = key('kept', job.owner)
if changes.kept and not job.kept and redis.call('SCARD', kept) >= most_kept then return 'too_many' end

for field, value in pairs(changes) do
  if value then save(job, field, value) else redis.call('HDEL', key('job', job.id), field) end
end
if changes.kept then
  redis.call('SADD', kept, job.id)
  redis.call('HDEL', key('job', job.id), 'expires_at')
  redis.call('ZREM', key('expiring'), expiry_entry(job))
  for _, name in ipairs(keys_of(job)) do redis.call('PERSIST', name) end
elseif changes.kept == false and job.kept then
  redis.call('SREM', kept, job.id)
  if job.finished_at then start_expiry(job) end
end
announce(job.id)
return 'changed'
