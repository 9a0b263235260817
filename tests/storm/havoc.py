"""The plant's processes, and killing them."""

import json
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import count, takewhile
from pathlib import Path
from random import Random

from stepchord.logs import READY, STANDING_BY
from stepchord.processes.child import Child
from stepchord.processes.roles import BRIDGES, role_program
from stepchord.servers.ports import free_port
from stepchord.servers.programs import mqtt_server, redis_server
from tests.storm import chart
from tests.support.plant import environment_with
from tests.support.replicated import MASTER, Replicated

VICTIMS = ("worker", "beat", *BRIDGES, "redis", "broker")
REPLICATED_VICTIMS = ("replica", "sentinel")
"""With replicas these are killed too, and `redis` means the primary."""
_ROOT = Path(__file__).parents[2]
_UP = f"{READY}|{STANDING_BY}"


@dataclass
class _Process:
    role: str
    stations: list
    child: Child
    dead: bool = False
    on_duty_at: float = 0


class Havoc(ExitStack):
    """Logs go to `directory`. A `small` plant has one worker, and one standby in all."""

    def __init__(self, loop, directory, stations, *, small, without, replicas=0):
        super().__init__()
        self.kills = 0
        self.paused = False
        self._loop, self._directory = loop, directory
        self._processes = {}
        self._replicated = None
        if replicas:
            self._replicated = self.enter_context(Replicated(directory, self._add)).start()
            redis = {"redis_url": self._replicated.url, "redis_master": MASTER}
        else:
            server = redis_server(directory / "redis", free_port())
            self._add("redis", server.program).start()
            redis = {"redis_url": server.url}
        broker = mqtt_server(directory / "broker", free_port())
        self._add("broker", broker.program).start()
        self.mqtt_url = broker.url
        environment = environment_with(
            **redis, redis_replicas=replicas, mqtt_url=broker.url, data_dir=directory
        )
        environment["PYTHONPATH"] = str(_ROOT)
        self._environment = environment
        workers = [[]] if small else [stations[::2], stations[1::2]]
        others = ["beat", *BRIDGES, *(["equipment"] if small else BRIDGES)]
        for role, served in [*(("worker", w) for w in workers), *((r, []) for r in others)]:
            program = role_program(role, environment, [f"--station={each}" for each in served])
            command = program.command
            if without:
                words = command[command.index("stepchord") + 1 :]
                command = [sys.executable, "-u", "-m", "tests.storm.unguarded", without, *words]
            self._add(role, replace(program, command=command, ready=_UP), served).spawn()

    @property
    def all_up(self):
        return all(each.child.ready for each in self._processes.values())

    @property
    def crashed(self):
        """The processes that ended without being killed."""
        gone = (each.child for each in self._processes.values() if not each.dead)
        return [f"{child.name} {child.ending()}" for child in gone if not child.running]

    def ask(self, *words):
        """What a `stepchord` command prints as JSON."""
        command = [sys.executable, "-m", "stepchord", *words, "--json"]
        return json.loads(subprocess.check_output(command, env=self._environment))

    def save_broker(self):
        """So that the first kill does not take the sessions, as it would not in a settled plant."""
        self._processes["broker-1"].child.send(signal.SIGUSR1)

    def rage(self, seed, victims, pace, rounds):
        """In each round, kill each of `victims` in a random order, about every `pace` seconds."""
        random = Random(f"{seed} kills")
        numbers = takewhile(lambda number: number < rounds, count())
        roles = (role for _ in numbers for role in random.sample(victims, len(victims)))
        self._loop.after(pace, self._strike, random, next(roles), roles, pace)

    def _strike(self, random, role, roles, pace):
        """Outages overlap, but only two, or a slow machine would never get any work done."""
        away = {each.role for each in self._processes.values() if not each.child.ready}
        of_redis = self._replicated and role in ("redis", *REPLICATED_VICTIMS)
        unfit = of_redis and not self._replicated.is_whole()
        if self.paused or role in away or len(away) > 1 or unfit:
            self._loop.after(pace / 2, self._strike, random, role, roles, pace)
            return
        (self._kill_one_of_redis if of_redis else self._kill)(random, role, pace)
        if role := next(roles, None):
            self._loop.after(random.uniform(0, 2 * pace), self._strike, random, role, roles, pace)

    def _kill(self, random, role, pace):
        """Of two bridges, the one with the lease. Some outages outlast the recipe's timeouts."""
        alive = [each for each in self._processes.values() if each.role == role]
        random.shuffle(alive)
        alive.sort(key=lambda each: -each.on_duty_at)
        standby_too, long = random.random() < 0.25, random.random() < 0.25
        seconds = random.uniform(0, pace / 2)
        if long and pace > 2:
            seconds += chart.TIMEOUT_SECONDS
        for process in alive[: 1 + standby_too]:
            process.dead, process.on_duty_at = True, 0
            self._note("killed", process)
            process.child.kill()
            self._loop.after(seconds, self._revive, process)
        self.kills += 1

    def _kill_one_of_redis(self, random, role, pace):
        """A dead primary comes back only once it has a successor, from when work must resume."""
        replicated, primary = self._replicated, self._replicated.primary
        ports = {"redis": [primary], "replica": replicated.replicas}.get(role, replicated.sentinels)
        child = (replicated.servers | replicated.sentinels)[random.choice(list(ports))]
        process = self._processes[child.name]
        process.role, process.dead = role, True
        self._note("killed", process)
        child.kill()
        self.kills += 1

        def revive():
            if role == "redis" and replicated.primary == primary:
                self._loop.after(0.05, revive)
            else:
                self._revive(process)

        self._loop.after(0 if role == "redis" else random.uniform(0, pace / 2), revive)

    def _revive(self, process):
        self._note("back", process)
        process.child.spawn()
        process.dead = False
        self._watch(process)

    def _watch(self, process):
        if process.child.ready:
            self._note("ready", process)
        elif not process.dead:
            self._loop.after(0.05, self._watch, process)

    def _note(self, kind, process):
        what = {"role": process.role, "stations": process.stations}
        self._loop.note(kind, process.child.name, {}, what)

    def _add(self, role, program, stations=()):
        name = f"{role}-{1 + sum(each.role == role for each in self._processes.values())}"
        log = self.enter_context((self._directory / f"{name}.log").open("a", buffering=1))

        def relay(_, line):
            print(line, file=log)
            if role in BRIDGES and re.search(READY, line):
                self._processes[name].on_duty_at = time.monotonic()

        child = Child(replace(program, name=name), relay)
        self._processes[name] = _Process(role, list(stations), child)
        self.callback(child.kill)
        return child
