local job, at_once = load(ARGV[1]), ARGV[2] == '1'
if not job then return end
if job.status == 'queued' or (job.status == 'running' and at_once) then
  end_job(job, 'cancelled')
elseif job.status == 'running' then
  save(job, 'cancel', 1)
end
