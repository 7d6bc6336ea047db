for _, id in ipairs(redis.call('SMEMBERS', key('idle-copies'))) do redis.call('DEL', key('terrain', 'operator', id)) end
redis.call('DEL', key('idle-copies'))
