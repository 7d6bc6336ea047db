local job, attempt, ending, progress, result, reason = load(ARGV[1]), ARGV[2], ARGV[3], ARGV[4], ARGV[5], ARGV[6]
if not holds(job, attempt) then return nil end

if result ~= '' then redis.call('SET', key('result', job.id), result) end
if progress ~= '' then save(job, 'progress', progress) end
if ending == 'handed_back' then
  requeue(job, job.sequence)
elseif ending == 'lost' then
  lose_attempt(job, reason)
else
  if ending == 'failed' then save(job, 'error', reason) end
  end_job(job, ending)
end
return job.status
