-- The guarded write. It touches whichever keys of keys.py its argument names.
--
-- ARGV[1] is MessagePack: a list of guards, and a list of writes, which are Redis commands. A guard
-- is a command and the value that it must give, '' for nothing. If every guard is met, every write
-- is made, and the result is 1. Else none is made, and the result is 0. A full Redis cannot leave
-- it half done, because it refuses either a script's first write or none of them.
--
-- KEYS are COMMITS and WRITERS. ARGV[2] and ARGV[3] are this commit's mark. If the commit is sent
-- again because its answer was lost, ARGV[4] and ARGV[5] are the mark of the first try.

local MOST_WRITERS = 4096

if ARGV[4] and tonumber(redis.call('HGET', KEYS[1], ARGV[4]) or 0) >= tonumber(ARGV[5]) then
  return 1
end

local guards, writes = unpack(cmsgpack.unpack(ARGV[1]))

for _, guard in ipairs(guards) do
  if (redis.call(unpack(guard[1])) or '') ~= guard[2] then
    return 0
  end
end

local function command_of(write)
  return unpack(write, write[1] == 'UNLESS-EXISTS' and 3 or 1)
end

-- Redis undoes nothing when a script fails, so every right is tried before the first write.
for _, write in ipairs(redis.acl_check_cmd and writes or {}) do
  if not redis.acl_check_cmd(command_of(write)) then
    local name, key = command_of(write)
    return redis.error_reply('NOPERM our user may not ' .. name .. ' ' .. key .. ', so nothing was written')
  end
end

for _, write in ipairs(writes) do
  if write[1] == 'PUBLISH' then
    redis.pcall(unpack(write)) -- Redis 6 cannot try a right, and what we publish is only a hint.
  elseif write[1] ~= 'UNLESS-EXISTS' or redis.call('EXISTS', write[2]) == 0 then
    redis.call(command_of(write))
  end
end

local serial = redis.call('ZSCORE', KEYS[2], ARGV[2])
if not serial then
  serial = (redis.call('ZRANGE', KEYS[2], -1, -1, 'WITHSCORES')[2] or 0) + 1
  redis.call('ZADD', KEYS[2], serial, ARGV[2])
  if redis.call('ZCARD', KEYS[2]) > MOST_WRITERS then
    redis.call('HDEL', KEYS[1], redis.call('ZPOPMIN', KEYS[2])[1])
  end
end
redis.call('HSET', KEYS[1], ARGV[2], ARGV[3], '', ARGV[2] .. ' ' .. ARGV[3] .. ' ' .. serial)
return 1
