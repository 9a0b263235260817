-- The guarded write. It touches whichever keys of keys.py its argument names.
--
-- It is given MessagePack: a list of guards, and a list of writes, which are Redis commands. A guard
-- is a command and the value that it must give, '' for nothing. If every guard is met, every write
-- is made, and the result is 1. Else none is made, and the result is 0. A full Redis cannot leave
-- it half done, because it refuses either a script's first write or none of them.

local guards, writes = unpack(cmsgpack.unpack(ARGV[1]))

for _, guard in ipairs(guards) do
  if (redis.call(unpack(guard[1])) or '') ~= guard[2] then
    return 0
  end
end

for _, write in ipairs(writes) do
  if write[1] ~= 'UNLESS-EXISTS' then
    redis.call(unpack(write))
  elseif redis.call('EXISTS', write[2]) == 0 then
    redis.call(unpack(write, 3))
  end
end
return 1
