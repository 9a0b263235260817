# Starts Compose's Redis. The password goes in as a hash, so any character may be in it.
set -eu
hash=$(printf %s "${REDISCLI_AUTH:?}" | sha256sum | cut -d ' ' -f 1)
exec redis-server - <<END
include /etc/redis/redis.conf
bind 0.0.0.0
port 6379
dir /data
# Nobody can log in as default, but Redis 7.0 replays its log with that user's rights.
user default off resetpass ~* &* +@all
user stepchord on #$hash ~* &* +@all -@dangerous +info +config|get +acl|getuser
END
