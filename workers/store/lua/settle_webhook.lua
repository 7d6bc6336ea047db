-- Notes how an attempt went, unless a later one has begun. One that is still pending falls due after `delay`.
local subject, receiver, attempt, status, error, delay = unpack(ARGV)
if redis.call('HGET', key(subject), 'webhook_attempts') ~= attempt then return end
redis.call('HSET', key(subject), 'webhook_status', status, 'webhook_error', error)
if status == 'pending' then return schedule_webhook(subject, receiver, now + delay) end
redis.call('HDEL', key(subject), 'webhook_due')
redis.call('ZREM', key('webhooks', receiver), subject)
