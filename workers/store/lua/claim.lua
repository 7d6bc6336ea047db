local lease, newest_format, job = tonumber(ARGV[1]), tonumber(ARGV[2]), nil
while not job do
  local id = redis.call('ZRANGE', key('queue'), 0, 0)[1]
  if not id then return nil end
  job = load(id)
  if not job then redis.call('ZREM', key('queue'), id) end
end
-- Left for a worker of a later version.
if tonumber(job.format) > newest_format then return nil end

if not job.started_at then
  save(job, 'started_at', now)
  observe('wait', job, now - job.created_at)
end
save(job, 'attempts', job.attempts + 1, 'claimed_at', now)
set_status(job, 'running')
redis.call('ZADD', key('leases'), now + lease, job.id)
return {
  redis.call('HGETALL', key('job', job.id)),
  redis.call('GET', key('request', job.id)),
  redis.call('GET', key('result', job.id)),
}
