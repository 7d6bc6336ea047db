-- Takes the webhook that has been due longest, but none for the receivers in ARGV[2...]. It falls due again after
-- ARGV[1] milliseconds, in case this worker dies.
local lease, busy = tonumber(ARGV[1]), {}
for i = 2, #ARGV do busy[ARGV[i]] = true end

local function first_due(receiver)
  local due = key('webhooks', receiver)
  while true do
    local first = redis.call('ZRANGEBYSCORE', due, '-inf', now, 'WITHSCORES', 'LIMIT', 0, 1)
    if not first[1] or redis.call('EXISTS', key(first[1])) == 1 then return first[1], tonumber(first[2]) end
    redis.call('ZREM', due, first[1])
  end
end

local chosen, subject, earliest
for _, receiver in ipairs(redis.call('SMEMBERS', key('webhook-receivers'))) do
  local first, at = first_due(receiver)
  if first and not busy[receiver] and (not chosen or at < earliest) then
    chosen, subject, earliest = receiver, first, at
  elseif redis.call('EXISTS', key('webhooks', receiver)) == 0 then
    redis.call('SREM', key('webhook-receivers'), receiver)
  end
end
if not chosen then return nil end

schedule_webhook(subject, chosen, now + lease)
local attempt = redis.call('HINCRBY', key(subject), 'webhook_attempts', 1)
return {attempt, subject, chosen, unpack(redis.call('HMGET', key(subject), 'owner', 'webhook', 'root_path'))}
