local sweep = load_sweep(ARGV[1])
if not sweep then return end
redis.call('UNLINK', unpack(keys_of_sweep(sweep)))
redis.call('ZREM', key('sweep-index', sweep.owner), sweep.id)
redis.call('ZREM', key('expiring-sweeps'), sweep.id .. ' ' .. sweep.owner)
for id in string.gmatch(sweep.jobs, '%S+') do delete_job(id) end
announce(sweep.id)
