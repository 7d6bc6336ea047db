local lease, job = tonumber(ARGV[1]), nil
while not job do
  local id = redis.call('ZPOPMIN', key('queue'))[1]
  if not id then return nil end
  job = load(id)
end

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
