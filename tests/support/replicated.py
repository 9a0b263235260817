"""A Redis primary, two replicas and three Sentinels, all real and on loopback."""

from contextlib import ExitStack, suppress

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from stepchord.processes.child import Child, Program
from stepchord.servers.ports import free_port
from stepchord.servers.programs import redis_binary, redis_server
from tests.support.waiting import until

MASTER = "plant"
# A Sentinel pings once a second. With a `down-after` near that, it can take a new primary for dead
# before its first ping is answered, and fail over a second time.
_SENTINEL = """\
bind 127.0.0.1
port {port}
sentinel monitor plant 127.0.0.1 {primary} 2
sentinel down-after-milliseconds plant 2500
sentinel failover-timeout plant 3000
sentinel parallel-syncs plant 2
"""


def client(port):
    return Redis("127.0.0.1", port, socket_timeout=1, retry=Retry(NoBackoff(), 0), protocol=2)


class Replicated(ExitStack):
    """`adopt` makes a `Child` of a role's program. Servers are known by their ports."""

    def __init__(self, directory, adopt=lambda _, program: Child(program)):
        super().__init__()
        self._directory, self._adopt = directory, adopt
        self.servers, self.sentinels = {}, {}

    def start(self):
        for number in range(3):
            directory, port = self._directory / f"redis-{number}", free_port()
            program = redis_server(directory, port).program
            follows = f"replicaof 127.0.0.1 {next(iter(self.servers))}\n" if number else ""
            with (directory / "redis.conf").open("a") as config:
                config.write(f"{follows}repl-diskless-sync-delay 0\n")
            self.servers[port] = self._run("redis", program)
        first = next(iter(self.servers))
        until(lambda: self._online(first) == 2, what="both replicas")
        for number in range(3):
            directory, port = self._directory / f"sentinel-{number}", free_port()
            directory.mkdir()
            (directory / "sentinel.conf").write_text(_SENTINEL.format(port=port, primary=first))
            command = [redis_binary(), "sentinel.conf", "--sentinel"]
            program = Program("sentinel", command, r"\+monitor", directory)
            self.sentinels[port] = self._run("sentinel", program)
        until(self.is_whole, what="the Sentinels to know each other")
        return self

    @property
    def url(self):
        return ";".join(f"sentinel://127.0.0.1:{port}" for port in self.sentinels)

    @property
    def primary(self):
        """The port that the newest of the Sentinels' opinions names."""
        return int(max(self._opinions(), key=lambda each: each["config-epoch"])["port"])

    @property
    def replicas(self):
        primary = self.primary
        return [port for port in self.servers if port != primary]

    def is_whole(self):
        """Whether it would survive the loss of any one server."""
        opinions = self._opinions()
        agreed = {
            (o["port"], o["flags"], o["num-slaves"], o["num-other-sentinels"]) for o in opinions
        }
        primary = self.primary
        return (len(opinions), agreed, self._online(primary)) == (3, {(primary, "master", 2, 2)}, 2)

    def cut_off_replicas(self):
        """They stay up and may be promoted, but get no more writes."""
        for port in self.replicas:
            client(port).config_set("masterauth", "wrong")
        client(self.primary).client_kill_filter(_type="replica")

    def reconnect_replicas(self):
        for port in self.servers:
            with suppress(RedisError):
                client(port).config_set("masterauth", "")

    def lose_primary(self):
        """Kill it, and return once another has been promoted."""
        old = self.primary
        self.servers[old].kill()
        self.reconnect_replicas()
        until(lambda: self.primary != old, 40, "a promotion")

    def _run(self, role, program):
        child = self._adopt(role, program)
        self.callback(child.kill)
        child.start()
        return child

    def _opinions(self):
        found = []
        for port in self.sentinels:
            with suppress(RedisError), client(port) as sentinel:
                found.append(sentinel.sentinel_master(MASTER, return_responses=True))
        return found

    def _online(self, port):
        with suppress(RedisError), client(port) as redis:
            listed = redis.info("replication").values()
            return sum(isinstance(each, dict) and each["state"] == "online" for each in listed)
        return 0
