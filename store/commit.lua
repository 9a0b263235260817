-- The guarded write. It touches whichever keys of keys.py its arguments name.
--
-- ARGV is the number of guards, then the guards, then the writes. Each guard or write is its
-- length, then a Redis command. A guard ends with the value that its command must give, which is
-- '' for nothing. If every guard holds, every write is made, and the result is 1. Else none is
-- made, and the result is 0. A full Redis refuses a script's first write or none.

local at = 2

local function next_command()
  local first, last = at + 1, at + tonumber(ARGV[at])
  at = last + 1
  return first, last
end

for _ = 1, tonumber(ARGV[1]) do
  local first, last = next_command()
  if (redis.call(unpack(ARGV, first, last - 1)) or '') ~= ARGV[last] then
    return 0
  end
end

while at <= #ARGV do
  local first, last = next_command()
  if ARGV[first] ~= 'UNLESS-EXISTS' then
    redis.call(unpack(ARGV, first, last))
  elseif redis.call('EXISTS', ARGV[first + 1]) == 0 then
    redis.call(unpack(ARGV, first + 2, last))
  end
end
return 1
