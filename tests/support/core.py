"""Short ways to write recipes, and a job in virtual time that is saved and reloaded throughout."""

from graph.chart.chart import Chart
from graph.job.effects import Command, Refused, StateChanged, VisitEnded
from graph.job.inputs import Admit, Call, Event, Reply, Signal
from graph.job.lifecycle import Method
from graph.job.notes import JournalEntry, details_of
from graph.job.run import Master, Order, Run
from recipes.reader import read_recipe
from stepchord.simulator.virtual import VirtualJob
from store.redis.format import dump, load


def recipe(steps, *transitions, actions=(), **more):
    """`steps` is a string of names, the first initial. A transition is "A>B" or "A>B if x"."""
    details = more.pop("details", {})
    listed = [{"name": name, **details.get(name, {})} for name in steps.split()]
    listed[0]["initial"] = True
    return {
        "steps": listed,
        "transitions": [way if isinstance(way, dict) else transition(way) for way in transitions],
        "actions": list(actions),
        **more,
    }


def transition(text, **more):
    ends, _, condition = text.partition(" if ")
    source, target = ends.split(">")
    return {"source": source, "target": target, "condition": condition or "always", **more}


def action(interaction, name, step=None, qualifier=None, **more):
    where = {"step": step, "qualifier": qualifier or "N"} if step else {}
    return {"name": name, "interaction": interaction, **where, **more}


def push(name, step=None, qualifier=None, **more):
    return action("push_command", name, step, qualifier, **{"cloudevent_type": name, **more})


def switch(name, step, qualifier=None, **more):
    """An output whose commands are `<name>.on` and `<name>.off`."""
    return push(
        name, step, qualifier, cloudevent_type=f"{name}.on", stop_type=f"{name}.off", **more
    )


def pull(name, step=None, qualifier=None, **more):
    return action("pull_event", name, step, qualifier, **{"cloudevent_type": name, **more})


def assign(step, qualifier="P", **values):
    return action("assign", f"set_{'_'.join(values)}", step, qualifier, parameters=values)


def reset(name, step, **more):
    return {"name": name, "step": step, "qualifier": "R", **more}


def parallel(name, *legs, **more):
    return {"name": name, "type": "simultaneous", "branches": [x.split() for x in legs], **more}


def selection(name, *legs):
    return {"name": name, "type": "selection", "branches": [leg.split() for leg in legs]}


def order_for(data, subs=None, **fields):
    documents = {"main": data, **(subs or {})}
    masters = {id: Master(Chart(read_recipe(each))) for id, each in documents.items()}
    return Order("J-1", "main", masters, **fields)


class Job(VirtualJob):
    """With `answering`, every command is answered at once. Times here are in seconds."""

    def __init__(self, data, *, subs=None, answering=False, start=True, working=True, **fields):
        super().__init__(order_for(data, subs, **fields))
        self.working = working
        self.answering = answering
        self.log = []
        charts = {m.chart.digest: m.chart for m in self.run.order.masters.values()}
        self._chart = lambda digest: charts[digest]
        if start:
            self.call("StoreAndStart")
            self.start()

    def apply(self, input):
        before, stored = self.run, dump(self.run)
        effects = super().apply(input)
        assert dump(before) == stored, "advance changed the run that it was given"
        reloaded = load(dump(self.run), Run, self._chart)
        assert reloaded == self.run
        self.run = reloaded
        self.log += [(self.time / 1000, effect) for effect in effects]
        if self.answering:
            self.tasks += [Reply(each.id) for each in effects if isinstance(each, Command)]
        return effects

    def start(self):
        return self.feed(Admit())

    def answer(self, command):
        return self.feed(Reply(command.id))

    def call(self, method, **fields):
        return self.feed(Call(Method(method), **fields))

    def reply(self, type, error="", **data):
        """Answer the latest command of a type."""
        return self.feed(Reply(self.command(type).id, data, error))

    def event(self, type, **data):
        return self.feed(Event(type, data))

    def signal(self, **values):
        return self.feed(Signal(values))

    def at(self, seconds):
        self.pass_time(round(seconds * 1000))
        return self

    def of(self, kind):
        return [effect for _, effect in self.log if isinstance(effect, kind)]

    def command(self, type):
        return [command for command in self.of(Command) if command.type == type][-1]

    def notes(self, kind):
        return [details_of(each.note) for each in self.of(JournalEntry) if each.note.kind == kind]

    @property
    def sent(self):
        return [command.type for command in self.of(Command)]

    @property
    def timeline(self):
        return [(at, effect.type) for at, effect in self.log if isinstance(effect, Command)]

    @property
    def started(self):
        return [note["step"] for note in self.notes("started")]

    @property
    def active(self):
        scopes = self.run.scopes.values()
        visits = ((scope, visit) for scope in scopes for visit in scope.visits.values())
        return [s.label + v.place.name for s, v in visits if v.place.kind == "step"]

    @property
    def records(self):
        return [ended.record for ended in self.of(VisitEnded) if ended.record]

    @property
    def states(self):
        return [change.state for change in self.of(StateChanged)]

    state = property(lambda self: self.run.state)
    outcome = property(lambda self: self.run.outcome)
    reason = property(lambda self: self.run.reason)
    variables = property(lambda self: self.run.variables)


def refusal(effects):
    (only,) = effects
    assert isinstance(only, Refused)
    return only
