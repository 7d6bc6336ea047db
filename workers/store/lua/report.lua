local job, attempt, lease, progress, result = load(ARGV[1]), ARGV[2], tonumber(ARGV[3]), ARGV[4], ARGV[5]
if not holds(job, attempt) then return 'lost' end

-- Workers ask often so as to see a cancel; writing the lease each time would only fill the log on disk.
if redis.call('ZSCORE', key('leases'), job.id) - now < 0.8 * lease then
  redis.call('ZADD', key('leases'), now + lease, job.id)
end
if result ~= '' then redis.call('SET', key('result', job.id), result) end
if progress ~= '' then
  save(job, 'progress', progress)
  announce(job.id .. ' progress')
end
return job.cancel and 'cancel' or 'held'
