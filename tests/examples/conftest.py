import json
import time

import pytest

from engine.apply import Engine
from graph.job.effects import notes_among
from graph.job.inputs import Answer, Call, Event, Reply, Signal
from recipes.files import read_file
from stepchord.simulator.simulation import simulate
from stepchord.simulator.suite import load_suite
from stepchord.simulator.verdict import failures
from stepchord.simulator.world import World, is_command
from store.jobs.journal import read_journal
from store.redis.transaction import Transaction
from store.stations.record import load_station
from tests.support.inside import Inside
from tests.support.waiting import until
from tests.support.wire import Equipment, Mes

JOB = "SIM-1"


class Rehearsal:
    """Plays a case against the live plant, over MQTT, and holds it against the simulator."""

    def __init__(self, plant, mes, equipment):
        self.plant, self.mes, self.equipment = plant, mes, equipment
        self.inside = Inside(plant, mes.station)

    def __call__(self, file, name="scenario"):
        suite = load_suite(file)
        case = suite.cases[name]
        record = simulate(suite, case)
        assert failures(case, record) == []
        for id in suite.masters:
            self.mes.store_recipe(id, read_file(file.with_stem(id)))
        if case.signals:
            self.equipment.signal(case.signals)
            until(lambda: load_station(Transaction(self.inside.db), self.mes.station).signals)
        parameters = [{"ID": id, "Value": value} for id, value in case.parameters.items()]
        self.mes.start(JOB, suite.main, JobOrderParameters=parameters)
        self._play(World(case))

        result = self.mes.result(JOB)
        assert (result.outcome, result.variables) == (record.outcome, record.variables)
        assert sorted(result.step_names) == sorted(record.steps)
        self.equipment.wait(lambda: len(self.commands) >= len(record.commands), "every command")
        self.equipment.settle()
        live = [(each.type, json.dumps(each.data or {})) for each in self.commands]
        virtual = [(each.type, json.dumps(each.data)) for each in record.commands]
        if any(master.chart.recipe.branches for master in suite.masters.values()):
            live.sort(), virtual.sort()  # Parallel legs have no order among them.
        assert live == virtual
        return result

    @property
    def commands(self):
        return self.equipment.commands

    def _play(self, world):
        began, seen = time.monotonic(), 0

        def over():
            nonlocal seen
            run, now = self.inside.run(JOB), round((time.monotonic() - began) * 1000)
            for note in notes_among(read_journal(self.inside.db, run.id)[seen:]):
                if is_command(note) and note.attempt not in (c.id for c in self.commands):
                    break  # The world reacts to a command once that has reached it.
                world.observe(note, now)
                seen += 1
            while world.next_time is not None and world.next_time <= now:
                self._send(run.id, world.take())
            return not run.open and not run.occupying

        until(over, what="the job's end")

    def _send(self, run_id, input):
        match input:
            case Reply():
                (command,) = (each for each in self.commands if each.id == input.attempt)
                self.equipment.reply(command, input.data, input.error or None)
            case Event():
                self.equipment.event(input.type, input.data, job=JOB)
            case Signal():
                self.equipment.signal(input.values)
            case Call():
                assert self.mes.call(input.method, {"JobOrderID": JOB}).data["ReturnStatus"] == 1
            case Answer():
                assert not Engine(self.plant.settings).apply(run_id, input).refused
            case _:
                raise AssertionError(f"{input} cannot be played live")


@pytest.fixture
def rehearse(plant, station):
    url = plant.settings.mqtt
    with Mes(url, station) as mes, Equipment(url, station) as equipment:
        yield Rehearsal(plant, mes, equipment)
