"""A whole Redis as text: on each line, a command that puts something back, with tabs between.

A line that starts with `#` is a fact about the world outside Redis.
"""

from pathlib import Path

from store import keys

FOLDER = Path(__file__).parent

_WRITERS = {
    b"string": lambda redis, key: [("SET", key, redis.get(key))],
    b"list": lambda redis, key: [("RPUSH", key, each) for each in redis.lrange(key, 0, -1)],
    b"set": lambda redis, key: [("SADD", key, each) for each in sorted(redis.smembers(key))],
    b"hash": lambda redis, key: [("HSET", key, *f) for f in sorted(redis.hgetall(key).items())],
    b"zset": lambda redis, key: [
        ("ZADD", key, int(score), each) for each, score in redis.zrange(key, 0, -1, withscores=True)
    ],
    b"stream": lambda redis, key: [
        ("XADD", key, at, *(word for field in fields.items() for word in field))
        for at, fields in redis.xrange(key)
    ],
}


def rows_of(redis):
    for key in sorted(redis.keys()):
        if not key.startswith(b"_kombu."):  # Each worker declares its bindings again.
            yield from _WRITERS[redis.type(key)](redis, key)
            if (seconds := redis.ttl(key)) > 0:
                yield "EXPIRE", key, -(-seconds // 600) * 600


def as_text(rows):
    words = ([w.decode() if isinstance(w, bytes) else str(w) for w in row] for row in rows)
    return "".join("\t".join(row) + "\n" for row in words)


class Dump:
    def __init__(self, path):
        rows = [line.split("\t") for line in path.read_text(encoding="utf-8").splitlines()]
        self.commands = [row for row in rows if row[0] != "#"]
        self._facts = [row[1:] for row in rows if row[0] == "#"]

    def facts(self, kind):
        return [rest for first, *rest in self._facts if first == kind]

    def restore(self, redis):
        """Steady time goes on from where it stood, however old the dump is."""
        pipeline = redis.pipeline()
        for command in self.commands:
            pipeline.execute_command(*command)
        ((steady,),) = self.facts("steady")
        pipeline.set(keys.CLOCK_SKEW, redis.time()[0] * 1000 - int(steady))
        pipeline.execute()
