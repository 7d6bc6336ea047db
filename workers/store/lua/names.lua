-- The next records of an index, as JSON: each one's id and score, whether it exists, its name and its labels.
local index, kind, before, most = ARGV[1], ARGV[2], ARGV[3], ARGV[4]
local listed, rows = redis.call('ZREVRANGEBYSCORE', index, '(' .. before, '-inf', 'WITHSCORES', 'LIMIT', 0, most), {}
for i = 1, #listed, 2 do
  local fields = redis.call('HMGET', key(kind, listed[i]), 'id', 'name', 'labels')
  rows[#rows + 1] = {listed[i], listed[i + 1], fields[1], fields[2] or '', fields[3] or ''}
end
return cjson.encode(rows)
