-- Notes a worker as present for a while (or gone, for 0), and lists all that are.
local name, lasts = ARGV[1], tonumber(ARGV[2])
if lasts > 0 then
  redis.call('ZADD', key('workers'), now + lasts, name)
elseif name ~= '' then
  redis.call('ZREM', key('workers'), name)
end
return redis.call('ZRANGEBYSCORE', key('workers'), now, '+inf')
